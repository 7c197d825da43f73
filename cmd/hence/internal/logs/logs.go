// Package logs reads logs in the shapes that people have them in. It has one
// rule: every stamp in the input is accounted for, as a record's own, as its
// cause, as quoted text, or in a notice.
//
// Data flows one way through four stages, each of them a package:
//
//	text    bytes to UTF-8 text
//	record  text to records: lines, rows, and values of JSON
//	field   a record to a tree of fields
//	stamp   fields to a stamp and its cause
//
// They share two packages without state. Package syntax finds where things start
// and end, and package vocab knows what names and words mean. This package joins
// the stages, says which record a line without a stamp belongs to, and words the notices.
package logs

import (
	"bytes"
	"cmp"
	"io"

	"github.com/hence/hence/cmd/hence/internal/logs/field"
	"github.com/hence/hence/cmd/hence/internal/logs/record"
	"github.com/hence/hence/cmd/hence/internal/logs/stamp"
	"github.com/hence/hence/cmd/hence/internal/logs/syntax"
	"github.com/hence/hence/cmd/hence/internal/logs/text"
	"github.com/hence/hence/cmd/hence/internal/logs/vocab"
	"github.com/hence/hence/hlc"
)

// Options say how to read. A field's name with dots also reaches into nested
// JSON objects. Zero values stand for the usual ones.
type Options struct {
	Stamp   string   // "hlc"
	Cause   string   // Stamp + "_cause", and "hlc_cause"
	Time    string   // "time", "ts", "timestamp" and the like
	Service string   // "service", "service.name", "app" and the like
	Chain   []string // "trace_id", "request_id" and the like

	MaxRecord int  // in bytes; DefaultMaxRecord
	AnyStamp  bool // a line without a stamp of its own takes any that it holds outside headers
}

// DefaultMaxRecord is the size of the longest record, unless Options say otherwise.
const DefaultMaxRecord = 64 << 20

// An Entry is one record, or text that belongs to a record. It is valid until
// the function that it was passed to returns. Its Text may have several lines.
type Entry struct {
	*record.Record
	stamp.Account

	// Owner is the entry itself if it has a stamp, and otherwise the record before
	// it from the same source. It is zero before an input's first record, and for a Header.
	Owner Owner

	InBinary bool // the input starts like binary data

	reader *Reader
}

// Stamped reports whether the entry has a stamp of its own.
func (e *Entry) Stamped() bool { return !e.Stamp.IsZero() }

// A Reader reads one input after another.
type Reader struct {
	options    Options
	names      vocab.Names
	chainKinds []int

	window text.Window
	tree   field.Tree
	head   []byte
	seq    uint64
}

// NewReader returns a Reader with the given options.
func NewReader(o Options) *Reader {
	r := &Reader{options: o, chainKinds: kindsOf(o.Chain)}
	r.window.Limit = cmp.Or(o.MaxRecord, DefaultMaxRecord)
	r.names.Stamp = cmp.Or(o.Stamp, hlc.Header)
	r.names.Cause = cmp.Or(o.Cause, r.names.Stamp+"_cause")
	if o.Cause == "" && r.names.Stamp != hlc.Header {
		r.names.OtherCause = hlc.Header + "_cause"
	}
	return r
}

// Read calls visit for every entry of src, and returns visit's first error.
// If src fails or has a record over the limit, visit still gets all that came
// before, and the failure is in the Summary. A live src may return text.ErrPause.
func (r *Reader) Read(src io.Reader, visit func(*Entry) error) (*Summary, error) {
	r.window.Reset(src)
	r.head = append(r.head[:0], r.window.Head()...)
	e := &Entry{reader: r, InBinary: bytes.IndexByte(bytes.TrimLeft(r.head, "\x00"), 0) >= 0 && !syntax.HoldsStamp(r.head)}
	finder := stamp.Finder{Names: &r.names, AnyStamp: r.options.AnyStamp, Survey: func() *stamp.Finder { return r.survey(e.Line) }}
	summary := &Summary{field: r.names.Stamp}
	var owners owners

	flaw, err := record.Split(&r.window, &r.names, func(rec *record.Record) error {
		e.Record = rec
		e.Account = finder.Find(stamp.Record{Fields: r.tree.Parse(rec.Text), Source: rec.Source, Headed: rec.Syslog})
		if e.Stamped() {
			r.seq++
		}
		e.Owner = owners.of(e, r.seq)
		summary.add(e)
		return visit(e)
	})
	summary.Err = flaw
	return summary, err
}

// survey reads the start of the input once more, to learn its habits before the
// first doubtful record is judged. Most inputs never need it. It returns nil if
// the reading, which has come to the given line, has already seen more than that.
func (r *Reader) survey(line int64) *stamp.Finder {
	if line > int64(bytes.Count(r.head, []byte("\n")))+1 {
		return nil
	}
	scout, tree := &stamp.Finder{Names: &r.names}, new(field.Tree)
	// The real reading meets any flaw again.
	_, _ = record.Split(text.Over(r.head, 1), &r.names, func(rec *record.Record) error {
		scout.Learn(stamp.Record{Fields: tree.Parse(rec.Text), Source: rec.Source, Headed: rec.Syslog})
		return nil
	})
	return scout
}
