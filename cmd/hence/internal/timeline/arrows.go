package timeline

import (
	"slices"
	"sort"

	"github.com/hence/hence/cmd/hence/internal/chain"
	"github.com/hence/hence/cmd/hence/internal/logs"
	"github.com/hence/hence/hlc"
)

// link finds where each one's cause came from.
//
// A cause is the stamp of a message, and sending a message writes no record.
// The sender's latest record up to that stamp may be any request's. So an arrow
// starts at the latest one that shares a chain field with the effect, and
// without such a record the page starts it on the sender's lane.
func (t *Timeline) link() {
	type request struct {
		id   logs.ID
		node hlc.NodeID
	}
	byStamp, byRequest := map[hlc.Timestamp]int{}, map[request][]int{}
	for i, ev := range t.events {
		byStamp[ev.Stamp] = i
		for _, id := range ev.ids {
			r := request{id, ev.Stamp.Node()}
			byRequest[r] = append(byRequest[r], i)
		}
	}
	for i, ev := range t.events {
		ev.From = -1
		if ev.Cause.IsZero() {
			continue
		}
		if logged, ok := byStamp[ev.Cause]; ok && logged != i {
			ev.From = logged // the message has the record's own stamp
		}
		for _, id := range ev.ids {
			sent := byRequest[request{id, ev.Cause.Node()}]
			n := sort.Search(len(sent), func(k int) bool { return t.events[sent[k]].Stamp.After(ev.Cause) })
			if n > 0 && sent[n-1] != i && sent[n-1] > ev.From && chain.Linked(t.events[sent[n-1]].ids, ev.ids) {
				ev.From = sent[n-1]
			}
		}
	}
}

// receipts groups the events that share an arrow: those that one node wrote about one chain
// of one message. A message that carries a batch has a group for each chain, and a record
// without a chain field joins the first.
func (t *Timeline) receipts() [][]int {
	type delivery struct {
		cause hlc.Timestamp
		node  hlc.NodeID
	}
	groups, idsOf, groupsOf := [][]int{}, make([][]logs.ID, len(t.events)), map[delivery][]int{}
	for i, ev := range t.events {
		if ev.Cause.IsZero() {
			continue
		}
		d := delivery{ev.Cause, ev.Stamp.Node()}
		at := slices.IndexFunc(groupsOf[d], func(g int) bool { return !conflict(idsOf[g], ev.ids) })
		if at < 0 {
			at, groupsOf[d], groups = len(groupsOf[d]), append(groupsOf[d], len(groups)), append(groups, nil)
		}
		g := groupsOf[d][at]
		if groups[g] = append(groups[g], i); len(ev.ids) > len(idsOf[g]) {
			idsOf[g] = ev.ids
		}
	}
	return groups
}

// conflict reports whether chain fields give two records to different requests.
func conflict(a, b []logs.ID) bool {
	inB := func(x logs.ID) bool { return slices.ContainsFunc(b, func(y logs.ID) bool { return x.Kind == y.Kind }) }
	return slices.ContainsFunc(a, inB) && !chain.Linked(a, b)
}
