// Package timeline turns log records into one self-contained HTML page, with a
// lane for each service and an arrow from each cause to its effect.
package timeline

import (
	"bytes"
	"slices"

	"github.com/hence/hence/cmd/hence/internal/logs"
	"github.com/hence/hence/hlc"
)

// The limits of one page.
const (
	MaxEvents = 20_000
	MaxText   = 48 << 20 // bytes, of all records together

	maxPreambles  = 1 << 20 // bytes, of all together
	maxContainers = 100     // with a preamble of their own
)

// A Timeline gathers the events of one page.
type Timeline struct {
	events  []*event
	byOwner map[logs.Owner]*event
	text    int64 // bytes, of all events together

	preambles    []*preamble
	byOrigin     map[origin]*preamble
	preambleText int
}

type origin struct {
	file      int
	container string
}

// New returns an empty Timeline.
func New() *Timeline {
	return &Timeline{byOwner: map[logs.Owner]*event{}, byOrigin: map[origin]*preamble{}}
}

// Add adds a stamped record from the input with the given index. Stop adding once the Timeline is TooBig.
func (t *Timeline) Add(file int, e *logs.Entry) {
	ev := newEvent(file, e)
	for _, id := range ev.IDs {
		t.text += int64(len(id))
	}
	t.text += int64(len(ev.addLine(e.Text, maxEventText)))
	t.events, t.byOwner[e.Owner] = append(t.events, ev), ev
}

// Continue adds a line without a stamp to the record that it belongs to, if
// that record was added. A line before the first record of its file or container is kept apart.
func (t *Timeline) Continue(file int, e *logs.Entry) {
	switch ev := t.byOwner[e.Owner]; {
	case e.Header:
	case e.Owner.Seq == 0, ev != nil && ev.source != "" && len(e.Source) > 0 && ev.source != string(e.Source):
		t.addPreamble(origin{file, string(e.Source)}, e)
	case ev != nil:
		added := ev.addLine(e.Text, maxEventText)
		ev.Below = append(ev.Below, added...)
		t.text += int64(len(added))
	}
}

func (t *Timeline) addPreamble(from origin, e *logs.Entry) {
	if t.byOrigin[from] == nil && len(t.preambles) >= maxContainers {
		from.container = ""
	}
	p := t.byOrigin[from]
	if p == nil {
		if len(bytes.TrimSpace(e.Text)) == 0 {
			return
		}
		p = &preamble{excerpt{File: from.file, Line: e.Line}, from.container}
		t.preambles, t.byOrigin[from] = append(t.preambles, p), p
	}
	t.preambleText += len(p.addLine(e.Text, maxPreambles-t.preambleText))
}

// sort orders the events, and keeps one of the records that overlapping inputs share: as
// in package chain, the first with the most lines.
func (t *Timeline) sort() {
	slices.SortStableFunc(t.events, byStamp)
	type identity struct {
		stamp   hlc.Timestamp
		message string
	}
	lines := func(ev *event) int { return bytes.Count(ev.Text, []byte("\n")) }
	var kept []*event
	places := map[identity]int{}
	for _, ev := range t.events {
		id := identity{ev.Stamp, ev.Message}
		at, seen := places[id]
		if !seen || kept[at].File == ev.File && !slices.Equal(kept[at].Fields, ev.Fields) {
			places[id], kept = len(kept), append(kept, ev)
			continue
		}
		if lines(ev) > lines(kept[at]) {
			ev.Copies, kept[at] = kept[at].Copies, ev
		}
		kept[at].Copies++
	}
	t.events = kept
}

func byStamp(a, b *event) int { return a.Stamp.Compare(b.Stamp) }

// Len returns the number of records added. After Page, copies are not counted.
func (t *Timeline) Len() int64 { return int64(len(t.events)) }

// Span returns the least and the greatest timestamp added. There must be one.
func (t *Timeline) Span() (first, last hlc.Timestamp) {
	return slices.MinFunc(t.events, byStamp).Stamp, slices.MaxFunc(t.events, byStamp).Stamp
}

// TooBig reports whether more was added than a page holds.
func (t *Timeline) TooBig() bool { return len(t.events) > MaxEvents || t.text > MaxText }
