package logs

import (
	"bytes"
	"fmt"
	"strings"
	"unicode/utf8"
)

// A Summary says what an input held, and what was wrong with it.
type Summary struct {
	Lines   int64
	Records int64 // entries with a stamp
	Err     error // why the input could not be read to its end

	BrokenLine int64 // where, if Err is ErrBrokenJSON

	BadStamps, BadCauses Finding // fields that hold something else than a stamp
	CutOff               Finding // JSON records that do not end
	InvalidUTF8          Finding
	Zeros                Finding // lines without a stamp that hold NUL bytes

	// Lines that hold a stamp which was not read: one that they only quote, or
	// one that may well be a record's own.
	Quoted, Unread Finding

	cutStamps int64 // of BadStamps, those that the end of the line cut off
	inHeaders int64 // of Quoted
	text      bool
}

// A Finding counts the lines that share a flaw, and describes the first.
type Finding struct {
	Count  int64
	Line   int64
	Detail string
}

func (f *Finding) add(line int64, detail func() string) {
	if f.Count++; f.Count == 1 {
		f.Line = line
		if detail != nil {
			f.Detail = detail()
		}
	}
}

func (s *Summary) add(e *Entry) {
	if !utf8.Valid(e.Raw) {
		s.InvalidUTF8.add(e.Line, nil)
	}
	if e.isCutOff() {
		s.CutOff.add(e.Line, nil)
	}
	if e.badCause != nil {
		s.BadCauses.add(e.Line, e.badCause.Error)
	}
	switch {
	case e.stamped():
		s.Records++
	case e.badStamp != nil && (e.stray == nil || e.stray.kind != unknownPlace):
		if s.BadStamps.add(e.Line, e.badStamp.Error); e.isCutOff() {
			s.cutStamps++
		}
		return
	default:
		if bytes.IndexByte(e.Raw, 0) >= 0 {
			s.Zeros.add(e.Line, nil)
			if holdsTimestamp(bytes.ReplaceAll(e.Raw, []byte{0}, nil)) && e.stray == nil || bytes.Contains(e.Raw, []byte("\x1f\x8b\x08")) {
				e.stray = &stray{kind: otherEncoding}
			}
		}
		s.text = s.text || len(skipSpace(e.Raw)) > 0
	}
	switch {
	case e.stray == nil:
	case e.stray.kind >= unknownPlace:
		s.Unread.add(e.Line, e.stray.describe)
	default:
		if s.Quoted.add(e.Line, e.stray.describe); e.stray.kind == loggedHeaders {
			s.inHeaders++
		}
	}
}

// Binary reports whether the input seems not to be text at all.
func (s *Summary) Binary() bool { return s.Records == 0 && s.Zeros.Count > 0 }

// Missed reports whether the input may have records that were not read.
func (s *Summary) Missed() bool {
	return s.Err != nil || s.Unread.Count > 0 || s.Records == 0 && s.Quoted.Count > s.inHeaders
}

// PassedOver returns the number of lines that hold a stamp which was not read.
func (s *Summary) PassedOver() int64 {
	return s.Quoted.Count + s.Unread.Count + s.BadStamps.Count - s.cutStamps
}

// WhyNoStamps names the likeliest cause of an input without any record, and the
// remedy. line shows it, or is 0.
func (s *Summary) WhyNoStamps() (line int64, why string) {
	switch {
	case s.Unread.Count > 0:
		return s.Unread.Line, s.Unread.Detail
	case s.BadStamps.Count > 0:
		return s.BadStamps.Line, "the field is there, but holds something else: " + s.BadStamps.Detail
	case s.Quoted.Count > 0:
		return s.Quoted.Line, s.Quoted.Detail
	case s.Zeros.Count > 0:
		return 0, "it is binary data, not a text log"
	case !s.text:
		return 0, "it is empty"
	}
	return 0, "have the service log through hlclog.Wrap or hlclog.NewWriter"
}

// A stray is a stamp that was not read.
type stray struct {
	kind  strayKind
	field string // that holds it, if it has a name
}

type strayKind uint8

const (
	loggedHeaders strayKind = iota
	quotation
	yamlOrHeader

	// These may be a record's own.
	unknownPlace
	secondRecord
	otherEncoding
)

// explain says why none of the stamps in e is its own.
func (p *parser) explain(e *Entry, found []candidate) *stray {
	c := bestOf(found)
	switch {
	case c == nil && e.badStamp != nil:
		return &stray{kind: quotation}
	case c == nil:
		return &stray{kind: unknownPlace}
	case c.grade == inHeaders:
		return &stray{kind: loggedHeaders}
	}
	s := &stray{kind: quotation}
	if bytes.HasPrefix(bytes.TrimLeft(e.Text, " -"), []byte(p.Stamp+": ")) {
		s.kind = yamlOrHeader
	}
	if c.grade >= likely && !c.spoken {
		s.kind = unknownPlace
	}
	if v, _ := e.lookup(c.place); c.stamped() && stampIn(v) == c.Stamp && c.place != p.Stamp {
		s.field = c.place
	}
	return s
}

// describe says where the stamp is, and gives a remedy that loses no line.
func (s *stray) describe() string {
	const remedy = "if it is the line's own, pass -any-stamp"
	switch {
	case s.kind == loggedHeaders:
		return "it has a stamp only in logged headers; have the service log its own, through hlclog.Wrap or hlclog.NewWriter"
	case s.kind == secondRecord:
		return "it seems to hold a second record, which stays with the first; put a line break between them"
	case s.kind == otherEncoding:
		return "it is in another encoding or compression than the start of the file; pass the files that were joined one by one"
	case s.field != "" && !strings.Contains(s.field, "("):
		return fmt.Sprintf("it has a stamp in the field %.80q; if that is where all records have theirs, pass -field %.80q, and if only some, -any-stamp", s.field, s.field)
	case s.kind == yamlOrHeader:
		return "it is a header, or YAML, which is not read; export such records as JSON, or pass -any-stamp to sort by these lines"
	case s.kind == quotation:
		return "it has a stamp in a message, or in something else that it quotes; " + remedy
	}
	return "it has a stamp, but not where the input's records have theirs, or not in a field of that name; " + remedy
}
