package logs

import (
	"bytes"
	"fmt"
	"regexp"
	"strings"
	"unicode/utf8"

	"github.com/hence/hence/cmd/hence/internal/logs/stamp"
	"github.com/hence/hence/cmd/hence/internal/logs/syntax"
)

// A Summary says what an input held, and what was wrong with it.
type Summary struct {
	Lines   int64 // up to the last entry
	Records int64 // entries with a stamp
	Err     error // why the input could not be read to its end

	flaws     [flawKinds]Notice
	cutStamps int64 // bad stamps that the end of the line cut off
	inHeaders int64 // quoted stamps that are in headers
	hasText   bool
	drawn     bool // a line is the rule of a table that is drawn for people
	field     string
}

// A Notice tells of the lines of an input that share a flaw, and describes the first.
type Notice struct {
	Kind   string // the same words in all notices of one kind
	Detail string // the cause and the remedy
	Line   int64  // 0 if it is about the whole input
	Count  int64
}

// The kinds of flaw, in the order of their notices.
const (
	unread = iota
	badStamp
	badCause
	quoted
	cutOff
	zeros
	invalidUTF8
	flawKinds
)

var flawTexts = [flawKinds]string{
	unread:      "a record may have been missed: ",
	badStamp:    "the stamp is unusable, so the line counts as part of the record before it: ",
	badCause:    "the cause is unusable, and is ignored: ",
	quoted:      "the line counts as part of the record before it: ",
	cutOff:      "the JSON is cut off or broken; the fields before the break count",
	zeros:       "the line has NUL bytes and no stamp; it is binary data, or UTF-16 in mid-line",
	invalidUTF8: "invalid UTF-8 is left as it is; if the file is in a legacy encoding, convert it with iconv",
}

// note counts a flaw. Only the first of a kind is put into words, by detail, which may be nil.
func (s *Summary) note(kind int, e *Entry, detail func() string) {
	n := &s.flaws[kind]
	if n.Count++; n.Count > 1 {
		return
	}
	if n.Kind, n.Line = flawTexts[kind], e.Line; detail != nil {
		n.Detail = detail()
	}
}

func (s *Summary) add(e *Entry) {
	s.Lines = max(s.Lines, e.Line)
	if !utf8.Valid(e.Raw) {
		s.note(invalidUTF8, e, nil)
	}
	if e.CutOff && len(e.Text) > 1 {
		s.note(cutOff, e, nil)
	}
	if e.BadCause != nil {
		s.note(badCause, e, e.BadCause.Error)
	}
	if e.Stamped() {
		s.Records++
	} else if s.addUnstamped(e) {
		return
	}
	stray := func() string { return s.describe(e) }
	if e.Stray >= stamp.Unplaced {
		s.note(unread, e, stray)
	} else if e.Stray != stamp.NoStray {
		s.note(quoted, e, stray)
	}
	if e.Stray == stamp.InHeaders {
		s.inHeaders++
	}
}

// addUnstamped reports whether it has given the entry its notice.
func (s *Summary) addUnstamped(e *Entry) bool {
	if e.BadStamp != nil && e.Stray < stamp.Unplaced {
		if s.note(badStamp, e, e.BadStamp.Error); e.CutOff {
			s.cutStamps++
		}
		return true
	}
	s.hasText = s.hasText || len(syntax.SkipSpace(e.Raw)) > 0
	s.drawn = s.drawn || s.Records == 0 && e.Line < 100 && drawn.Match(e.Raw[:min(len(e.Raw), 4<<10)])
	if bytes.IndexByte(e.Raw, 0) < 0 {
		return false
	}
	s.note(zeros, e, nil)
	const gzipMagic = "\x1f\x8b\x08"
	if e.Stray == stamp.NoStray && syntax.HoldsStamp(bytes.ReplaceAll(e.Raw, []byte{0}, nil)) || bytes.Contains(e.Raw, []byte(gzipMagic)) {
		s.note(unread, e, func() string {
			return "it is in another encoding or compression than the text before it; pass the files that were joined one by one"
		})
		return true
	}
	return false
}

// drawn matches the lines that psql, mysql and sqlite3 draw between the parts of a table, sqlite3's "name = value",
// and a stamp that is a cell between bars.
var drawn = regexp.MustCompile(`\| *[-\dT:.]{29}Z-\w{16} *(\||$)|^(-\[ RECORD |\*+ \d+\. row | *\w+ = |[|:+┌├╭╞]?[-─═]+[-+|: ─═┼┬╪┐┤╮╡]*[+| ┼┬╪][-+|: ─═┼┬╪┐┤╮╡]+$)`)

// describe says where an entry's stray stamp is, and gives a remedy that loses no line.
func (s *Summary) describe(e *Entry) string {
	const remedy = "if it is the line's own, pass -any-stamp"
	switch name := e.StrayField; {
	case s.drawn && !e.Stamped():
		return "it is in a table that is drawn for people; export CSV or JSON instead, as with psql --csv or sqlite3 -json"
	case e.Stray == stamp.InHeaders:
		return "it has a stamp only in logged headers; have the service log its own, through package hlclog"
	case e.Stray == stamp.SecondRecord:
		return "it seems to hold a second record, which stays with the first; put a line break between them"
	case e.Stray == stamp.LoneCause:
		return "it has a cause, but no stamp of its own; have the service log one beside the cause, through package hlclog"
	case e.Stray == stamp.YAML:
		return "it is a header, or YAML, which is not read; export such records as JSON, or pass -any-stamp to sort by these lines"
	case name != "" && !strings.Contains("."+name+".", ".."):
		return fmt.Sprintf("it has a stamp in the field %.80q; if that is where all records have theirs, pass -field %.80q, and if only some, -any-stamp", name, name)
	case e.Stray == stamp.Quotation:
		return "it has a stamp in a message, or in something else that it quotes; " + remedy
	}
	return "it has a stamp, but not where the input's records have theirs, or not in a field of that name; " + remedy +
		", and if the line is a row of a table, export CSV or JSON with the names of the columns"
}

// Notices returns at most one notice for each kind of flaw. An input without
// any record gets a single one, with the likeliest cause. Err is not among them.
func (s *Summary) Notices() (notices []Notice) {
	if s.Records == 0 {
		n := s.whyNoStamps()
		if n.Kind, n.Count = fmt.Sprintf("no stamps in a field %q: ", s.field), 1; n.Line == 0 && s.Err != nil {
			return nil
		}
		return []Notice{n}
	}
	for _, n := range s.flaws {
		if n.Count > 0 {
			notices = append(notices, n)
		}
	}
	return notices
}

func (s *Summary) whyNoStamps() Notice {
	switch bad := s.flaws[badStamp]; {
	case s.flaws[unread].Count > 0:
		return s.flaws[unread]
	case bad.Count > 0:
		return Notice{Line: bad.Line, Detail: "the field is there, but holds something else: " + bad.Detail}
	case s.flaws[quoted].Count > 0:
		return s.flaws[quoted]
	case s.Binary():
		return Notice{Detail: "it is binary data, not a text log"}
	case !s.hasText:
		return Notice{Detail: "it is empty"}
	}
	return Notice{Detail: "have the service log through hlclog.Wrap or hlclog.NewWriter"}
}

// Binary reports whether the input seems not to be text at all.
func (s *Summary) Binary() bool { return s.Records == 0 && s.flaws[zeros].Count > 0 }

// Missed reports whether the input may have records that were not read.
func (s *Summary) Missed() bool {
	return s.Err != nil || s.flaws[unread].Count > 0 || s.Records == 0 && s.flaws[quoted].Count > s.inHeaders
}

// PassedOver returns the number of lines that hold a stamp which was not read.
func (s *Summary) PassedOver() int64 {
	return s.flaws[quoted].Count + s.flaws[unread].Count + s.flaws[badStamp].Count - s.cutStamps
}
