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
	fields []*field.Field // empty until they are needed
}

// Stamped reports whether the entry has a stamp of its own.
func (e *Entry) Stamped() bool { return !e.Stamp.IsZero() }

// A Reader reads one input after another.
type Reader struct {
	options    Options
	names      vocab.Names
	chainKinds []int

	window       text.Window
	tree, labels field.Tree
	seq          uint64
}

// NewReader returns a Reader with the given options.
func NewReader(o Options) *Reader {
	r := &Reader{options: o, chainKinds: o.ChainKinds()}
	r.window.Limit = cmp.Or(o.MaxRecord, DefaultMaxRecord)
	r.names.Stamp = cmp.Or(o.Stamp, hlc.Header)
	r.names.Cause = cmp.Or(o.Cause, r.names.Stamp+"_cause")
	if o.Cause == "" && r.names.Stamp != hlc.Header {
		r.names.OtherCause = hlc.Header + "_cause"
	}
	return r
}

// Read calls visit for every entry of src, which is UTF-8, and returns visit's first
// error. If src fails or has a record over the limit, visit still gets all that came
// before, and the failure is in the Summary. A live src may return text.ErrPause.
func (r *Reader) Read(src io.Reader, visit func(*Entry) error) (summary *Summary, err error) {
	r.window.Reset(src)
	head := r.window.Head()
	e := &Entry{reader: r, InBinary: bytes.IndexByte(bytes.TrimLeft(head, "\x00"), 0) >= 0 && !syntax.HoldsStamp(head)}
	finder := stamp.Finder{Names: &r.names, Tree: &r.tree, AnyStamp: r.options.AnyStamp}
	summary = &Summary{field: r.names.Stamp, flaws: map[string]Notice{}}
	var last Owner
	bySource := map[string]Owner{} // where containers share an input, another's record may stand between a stack trace and its own

	summary.Err, err = record.Split(&r.window, &r.names, func(rec *record.Record) error {
		e.Record, e.fields = rec, e.fields[:0]
		if finder.Find(rec, &e.Account); e.Stamped() {
			r.seq++
			if last = (Owner{e.Stamp, r.seq}); len(bySource) == maxSources {
				clear(bySource)
			}
			if e.Owner = last; len(e.Source) > 0 {
				bySource[string(e.Source)] = last
			}
		} else if e.Owner = cmp.Or(bySource[string(e.Source)], last); e.Header {
			e.Owner = Owner{} // so that it stands above all rows
		}
		summary.add(e)
		return visit(e)
	})
	return summary, err
}

// An Owner identifies a stamped record.
type Owner struct {
	Stamp hlc.Timestamp
	Seq   uint64 // counts the records of all inputs, from 1
}

// maxSources bounds the memory that an input with endless prefixes can take.
const maxSources = 1 << 16

// A Set holds records by their Owner.Seq, in a bit each. The zero Set is empty.
type Set struct{ words []uint64 }

// Put puts a record in the set, or takes it out.
func (s *Set) Put(seq uint64, in bool) {
	for uint64(len(s.words)) <= seq/64 {
		s.words = append(s.words, 0)
	}
	if s.Has(seq) != in {
		s.words[seq/64] ^= 1 << (seq % 64)
	}
}

// Has reports whether a record is in the set.
func (s *Set) Has(seq uint64) bool {
	return seq/64 < uint64(len(s.words)) && s.words[seq/64]&(1<<(seq%64)) != 0
}
