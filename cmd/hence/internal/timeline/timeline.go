// Package timeline turns log records into one self-contained HTML page, with a
// lane for each service and an arrow from each cause to its effect.
package timeline

import (
	"github.com/hence/hence/cmd/hence/internal/logs"
	"github.com/hence/hence/hlc"
)

// The limits of one page.
const (
	MaxEvents = 20_000
	MaxText   = 48 << 20 // bytes, of all records together

	maxEventText = 64 << 10
)

// An event is a record, with the lines that belong to it. The exported fields
// are what page.js reads.
type event struct {
	Stamp   hlc.Timestamp `json:"stamp"`
	Cause   hlc.Timestamp `json:"cause,omitzero"`
	Wall    int64         `json:"wall,omitzero"` // Unix microseconds, which JavaScript holds exactly
	Lane    int           `json:"lane"`
	Level   string        `json:"level,omitzero"`
	Message string        `json:"message,omitzero"`
	Fields  [][2]string   `json:"fields,omitzero"`
	Text    string        `json:"text"`
	Omitted int           `json:"omitted,omitzero"` // bytes of text beyond maxEventText
	File    int           `json:"file"`
	Line    int64         `json:"line"`

	From  int  `json:"from"`           // the sender's event that is known to have led to this one, or -1
	First bool `json:"first,omitzero"` // the first event of its node with this Cause

	IDs []string `json:"ids,omitzero"` // by kind; "" for none

	ids             []logs.ID
	text            []byte
	service, source string
}

// A Timeline gathers the events of one page.
type Timeline struct {
	events  []*event
	byOwner map[logs.Owner]*event

	// These go on counting past the limits, to tell the user how far over they are.
	count, text int64
	first, last hlc.Timestamp
}

// New returns an empty Timeline.
func New() *Timeline {
	return &Timeline{byOwner: map[logs.Owner]*event{}}
}

// Add adds a stamped record from the input with the given index.
func (t *Timeline) Add(file int, e *logs.Entry) {
	t.count++
	if t.count == 1 || e.Stamp.Before(t.first) {
		t.first = e.Stamp
	}
	if e.Stamp.After(t.last) {
		t.last = e.Stamp
	}
	if t.TooBig() {
		return
	}
	d := e.Details()
	ev := &event{
		Stamp: e.Stamp, Cause: e.Cause, File: file, Line: e.Line,
		Level: clip(d.Level, 32), Message: clip(d.Message, 1000),
		service: clip(d.Service, 200), source: string(e.Source),
	}
	if !d.IsZero() {
		ev.Wall = d.UnixMicro()
	}
	ev.ids = e.IDs(nil)
	for _, id := range ev.ids {
		t.text += int64(len(id.Value))
		ev.IDs = append(append(ev.IDs, make([]string, id.Kind-len(ev.IDs))...), id.Value)
	}
	room := maxEventText
	for name, text := range e.Fields() {
		field := [2]string{clip(name, 200), clip(text, 2000)}
		if room -= len(field[0]) + len(field[1]) + 32; room < 0 {
			break
		}
		ev.Fields = append(ev.Fields, field)
	}
	t.events, t.byOwner[e.Owner] = append(t.events, ev), ev
	t.addText(ev, e.Text)
}

// Continue adds a line without a stamp to the record that it belongs to, if
// that record was added.
func (t *Timeline) Continue(e *logs.Entry) {
	if ev := t.byOwner[e.Owner]; ev != nil && !t.TooBig() {
		t.addText(ev, []byte("\n"))
		t.addText(ev, e.Text)
	}
}

func (t *Timeline) addText(ev *event, text []byte) {
	n := min(len(text), maxEventText-len(ev.text))
	ev.text = append(ev.text, text[:n]...)
	ev.Omitted += len(text) - n
	t.text += int64(n)
}

func clip(b []byte, limit int) string {
	if len(b) > limit {
		return string(b[:limit]) + "…"
	}
	return string(b)
}

// Len returns the number of records added.
func (t *Timeline) Len() int64 { return t.count }

// Span returns the least and the greatest timestamp added.
func (t *Timeline) Span() (first, last hlc.Timestamp) { return t.first, t.last }

// TooBig reports whether more was added than a page holds.
func (t *Timeline) TooBig() bool { return t.count > MaxEvents || t.text > MaxText }
