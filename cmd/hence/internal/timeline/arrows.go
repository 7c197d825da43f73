package timeline

import (
	"slices"
	"sort"

	"github.com/hence/hence/cmd/hence/internal/chain"
	"github.com/hence/hence/cmd/hence/internal/logs"
	"github.com/hence/hence/hlc"
)

// link sorts the events and finds where each one's cause came from.
//
// A cause is the stamp of a message, and sending a message writes no record.
// The sender's latest record up to that stamp may be any request's. So an arrow
// starts at the latest one that shares a chain field with the effect, and
// without such a record the page starts it on the sender's lane.
func (t *Timeline) link() {
	slices.SortStableFunc(t.events, func(a, b *event) int { return a.Stamp.Compare(b.Stamp) })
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
	type receipt struct {
		cause hlc.Timestamp
		node  hlc.NodeID
	}
	seen := map[receipt]bool{}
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
		// Every record of a request carries the same cause; one arrow is enough.
		r := receipt{ev.Cause, ev.Stamp.Node()}
		ev.First, seen[r] = !seen[r], true
	}
}
