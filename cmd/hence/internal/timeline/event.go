package timeline

import (
	"fmt"
	"strings"
	"unicode/utf8"

	"github.com/hence/hence/cmd/hence/internal/logs"
	"github.com/hence/hence/cmd/hence/internal/logs/syntax"
	"github.com/hence/hence/cmd/hence/internal/logs/vocab"
	"github.com/hence/hence/hlc"
)

const (
	maxEventText = 64 << 10
	maxValue     = 32 << 10 // of a message or a field, which may be a stack trace
)

// An event is a record, with the lines that belong to it. The exported fields
// are what page/data.js reads.
type event struct {
	excerpt
	Stamp hlc.Timestamp `json:"stamp"`
	Cause hlc.Timestamp `json:"cause,omitzero"`
	Lane  int           `json:"lane"`

	Wall      int64 `json:"wall,omitzero"`      // Unix microseconds, which JavaScript holds exactly
	Precision int64 `json:"precision,omitzero"` // of Wall, in microseconds
	Zoneless  bool  `json:"zoneless,omitzero"`

	Level    string `json:"level,omitzero"`
	Severity string `json:"severity,omitzero"` // "warn" or "error", if Level means that or worse
	Message  string `json:"message,omitzero"`
	Below    text   `json:"below,omitzero"` // the lines of Text below the record's fields

	Fields     [][2]string `json:"fields,omitzero"`
	Usual      [][2]string `json:"usual,omitzero"`      // the fields that a row shows in places of their own
	MoreFields int         `json:"moreFields,omitzero"` // those that there was no room for

	From   int `json:"from"`            // the sender's event that is known to have led to this one, or -1
	Copies int `json:"copies,omitzero"` // of this record, which overlapping inputs also hold

	IDs []string `json:"ids,omitzero"` // by kind; "" for none

	ids             []logs.ID
	service, source string
}

// An excerpt is some lines of an input.
type excerpt struct {
	File    int   `json:"file"`
	Line    int64 `json:"line"`
	Text    text  `json:"text"`
	Omitted int   `json:"omitted,omitzero"` // bytes that there was no room for
}

// A preamble is what a file, or one container in it, holds before its first stamp.
type preamble struct {
	excerpt
	Container string `json:"container,omitzero"`
}

// text is a string to JSON.
type text []byte

func (t text) MarshalText() ([]byte, error) { return t, nil }

// addLine adds a line, as far as it fits in room and in an excerpt, and returns the bytes that it added.
func (x *excerpt) addLine(line []byte, room int) []byte {
	if x.Omitted > 0 {
		x.Omitted += len("\n") + len(line)
		return nil
	}
	before := len(x.Text)
	if before > 0 {
		line = append([]byte("\n"), line...)
	}
	x.Text = append(x.Text, cut(line, min(room, maxEventText-before))...)
	x.Omitted += len(line) - len(x.Text[before:])
	return x.Text[before:]
}

// newEvent returns the event of a record, still without its Text.
func newEvent(file int, e *logs.Entry) *event {
	d, wall := e.Details(), e.Wall()
	ev := &event{
		excerpt: excerpt{File: file, Line: e.Line}, Stamp: e.Stamp, Cause: e.Cause,
		Zoneless: wall.Zoneless,
		Level:    string(cut(d.Level, 32)), Message: clip(d.Message, maxValue), Below: append(text(nil), cut(d.After, maxEventText)...),
		ids: e.IDs(nil), service: string(cut(d.Service, 200)), source: string(e.Source),
	}
	if !wall.IsZero() {
		ev.Wall, ev.Precision = wall.UnixMicro(), max(wall.Precision.Microseconds(), 1)
	}
	if d.Severity >= vocab.Warn {
		ev.Severity = strings.ToLower(min(d.Severity, vocab.Error).String())
	}
	for _, id := range ev.ids {
		ev.IDs = append(append(ev.IDs, make([]string, id.Kind-len(ev.IDs))...), id.Value)
	}
	ev.addFields(e, &d)
	return ev
}

func (ev *event) addFields(e *logs.Entry, d *logs.Details) {
	room := maxEventText
	for _, f := range e.Fields() {
		value := f.Text()
		field := [2]string{clip(f.Name, 200), clip(value, maxValue)}
		size := len(field[0]) + len(field[1]) + 32
		switch {
		case size > room:
			ev.MoreFields++
			continue
		case ev.isStamp(value) || d.Shows(f, value):
			ev.Usual = append(ev.Usual, field)
		default:
			ev.Fields = append(ev.Fields, field)
		}
		room -= size
	}
}

func (ev *event) isStamp(value []byte) bool {
	stamp, err := hlc.Parse(string(value[:min(len(value), syntax.StampLen)])) // a signature may follow
	return err == nil && (stamp == ev.Stamp || stamp == ev.Cause)
}

// cut returns at most limit bytes of b, and no part of a character.
func cut(b []byte, limit int) []byte {
	if len(b) <= limit {
		return b
	}
	for least := max(limit-utf8.UTFMax, 0); limit > least && !utf8.RuneStart(b[limit]); {
		limit--
	}
	return b[:limit]
}

func clip(b []byte, limit int) string {
	if len(b) > limit {
		kept := cut(b, limit)
		return fmt.Sprintf("%s… (%d more bytes in the log file)", kept, len(b)-len(kept))
	}
	return string(b)
}
