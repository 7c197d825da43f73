package logs

import (
	"bytes"
	"cmp"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"unicode/utf8"

	"github.com/hence/hence/cmd/hence/internal/logs/record"
	"github.com/hence/hence/cmd/hence/internal/logs/stamp"
	"github.com/hence/hence/cmd/hence/internal/logs/syntax"
	"github.com/hence/hence/internal/backport"
)

// A Summary says what an input held, and what was wrong with it.
type Summary struct {
	Lines   int64 // up to the last entry
	Records int64 // entries with a stamp
	Causes  int64 // records with a cause
	Err     error // why the input could not be read to its end

	// CauseHint names the first field that is a stamp beside a record's own, and so may be a cause.
	CauseHint Notice

	flaws     map[string]Notice // by kind
	cutStamps int64             // bad stamps that the end of the line cut off
	inHeaders int64             // quoted stamps that are in headers
	drawn     bool              // a line is the rule of a table that is drawn for people
	field     string
}

// A Notice tells of the lines of an input that share a flaw, and describes the first.
type Notice struct {
	Kind   string // the same words in all notices of one kind
	Detail string // the cause and the remedy
	Line   int64  // 0 if it is about the whole input
	Count  int64
}

// The kinds of flaw.
const (
	unread      = "a record may have been missed: "
	withheld    = "the message is missing: "
	badStamp    = "the stamp is unusable, so the line counts as part of the record before it: "
	badCause    = "the cause is unusable, and is ignored: "
	quoted      = "the line counts as part of the record before it: "
	rival       = "the line has one stamp before its message and one that ends it, and the last counts; if that is wrong, log JSON or logfmt"
	cutOff      = "the JSON is cut off or broken; the fields before the break count"
	zeros       = "the line has NUL bytes and no stamp; it is binary data, or UTF-16, which iconv converts"
	invalidUTF8 = "invalid UTF-8 is left as it is; if the file is in a legacy encoding, convert it with iconv"
)

const anyStamp = "if it is the line's own, pass -any-stamp"

// strayTexts say where a stamp is, and give a remedy that loses no line.
var strayTexts = [...]string{
	stamp.Unplaced:     "it has a stamp, but not in a field of that name; " + anyStamp + ", and if the line is a row of a table, export CSV or JSON with the names of the columns",
	stamp.Quotation:    "it has a stamp in a message, or in something else that it quotes; " + anyStamp,
	stamp.YAML:         "it is a header, or YAML, which is not read; export such records as JSON, or pass -any-stamp to sort by these lines",
	stamp.InHeaders:    "it has a stamp only in logged headers; have the service log its own, through package hlclog",
	stamp.LoneCause:    "it has a cause, but no stamp of its own; have the service log one beside the cause, through package hlclog",
	stamp.SecondRecord: "it seems to hold a second record, which stays with the first; put a line break between them",
}

// note counts a flaw, and keeps the detail of the first of its kind.
func (s *Summary) note(kind string, e *Entry, detail string) {
	n := cmp.Or(s.flaws[kind], Notice{Kind: kind, Detail: detail, Line: e.Line})
	n.Count++
	s.flaws[kind] = n
}

func (s *Summary) add(e *Entry) {
	s.Lines = max(s.Lines, e.Line)
	if !utf8.Valid(e.Raw) {
		s.note(invalidUTF8, e, "")
	}
	if e.CutOff && len(e.Text) > 1 {
		s.note(cutOff, e, "")
	}
	if e.BadCause != nil {
		s.note(badCause, e, e.BadCause.Error())
	}
	if !e.Cause.IsZero() {
		s.Causes++
	}
	if !e.Stamped() {
		s.drawn = s.drawn || s.Records == 0 && e.Line < 100 && drawn.Match(e.Raw[:min(len(e.Raw), 4<<10)])
	} else if s.Records++; e.Other != nil && s.CauseHint.Line == 0 {
		s.CauseHint = Notice{Line: e.Line, Kind: "no record of this input has a cause, but a field holds another stamp: ",
			Detail: fmt.Sprintf("if that is the cause, pass -cause-field %.80q", e.Other.Name)}
	}
	hasZeros := !e.Stamped() && bytes.IndexByte(e.Raw, 0) >= 0
	if hasZeros {
		s.note(zeros, e, "")
	}
	const gzipMagic = "\x1f\x8b\x08"
	switch {
	case e.Gapped:
		s.note(unread, e, "it is a piece of a long line, of which another is missing; export a longer span of time, without a filter")
	case e.Stray == stamp.Rival:
		s.note(rival, e, "")
	case e.BadStamp != nil && e.Stray != stamp.Unplaced:
		if s.note(badStamp, e, e.BadStamp.Error()); e.CutOff {
			s.cutStamps++
		}
	case e.Stray == stamp.Unplaced, e.Stray == stamp.SecondRecord:
		s.note(unread, e, s.describe(e))
	case e.Stray != stamp.NoStray:
		if s.note(quoted, e, s.describe(e)); e.Stray == stamp.InHeaders {
			s.inHeaders++
		}
	case hasZeros && (syntax.HoldsStamp(bytes.ReplaceAll(e.Raw, []byte{0}, nil)) || bytes.Contains(e.Raw, []byte(gzipMagic))):
		s.note(unread, e, "it is in UTF-32, in UTF-16 without a byte-order mark, or in another encoding or compression than the text before it; "+
			"pass files that were joined one by one, and convert them to UTF-8 with iconv")
	case !e.Stamped() && (bytes.Contains(e.Raw, []byte(`MESSAGE"`)) || bytes.HasSuffix(e.Raw, []byte("blob data]"))) && leftOut.Match(e.Raw):
		s.note(withheld, e, "the journal leaves out a long or binary one; export it again with journalctl --all")
	}
}

// leftOut matches what journalctl prints in place of a message, in JSON and in text.
var leftOut = regexp.MustCompile(`"MESSAGE"\s*:\s*null|\[[\d.]+\w blob data\]$`)

// drawn matches the lines that psql, mysql and sqlite3 draw between the parts of a table, sqlite3's "name = value",
// and a stamp that is a cell between bars.
var drawn = regexp.MustCompile(`\| *[-\dT:.]{29}Z-\w{16} *(\||$)|^(-\[ RECORD |\*+ \d+\. row | *\w+ = |[|:+┌├╭╞]?[-─═]+[-+|: ─═┼┬╪┐┤╮╡]*[+| ┼┬╪][-+|: ─═┼┬╪┐┤╮╡]+$)`)

func (s *Summary) describe(e *Entry) string {
	switch {
	case s.drawn && !e.Stamped():
		return "it is in a table that is drawn for people; export CSV or JSON instead, as with psql --csv or sqlite3 -json"
	case e.Stray == stamp.Quotation && e.Other != nil && e.Other.Path() != "":
		return fmt.Sprintf("it has a stamp in the field %.80q; if that is where all records have theirs, pass -field %.80[1]q, and if only some, -any-stamp", e.Other.Path())
	}
	return strayTexts[e.Stray]
}

// Notices returns at most one notice for each kind of flaw, after any for Err.
// An input without any record gets a single one, with the likeliest cause.
func (s *Summary) Notices() (notices []Notice) {
	if flaw, ok := backport.AsType[*record.Flaw](s.Err); ok {
		notices = []Notice{{Line: flaw.Line, Kind: flaw.Text}}
	} else if s.Err != nil && s.Lines == 0 {
		notices = []Notice{{Kind: "nothing could be read: ", Detail: s.Err.Error()}}
	} else if s.Err != nil {
		notices = []Notice{{Kind: "only a part could be read: ", Detail: fmt.Sprintf("after line %d, %v", s.Lines, s.Err)}}
	}
	if s.Records > 0 {
		return append(notices, slices.SortedFunc(maps.Values(s.flaws), func(a, b Notice) int { return cmp.Or(cmp.Compare(a.Line, b.Line), cmp.Compare(a.Kind, b.Kind)) })...)
	}
	if n := s.whyNoStamps(); n.Line > 0 || s.Err == nil {
		notices = append(notices, Notice{Line: n.Line, Kind: fmt.Sprintf("no stamps in a field %q: ", s.field), Detail: n.Detail})
	}
	return notices
}

func (s *Summary) whyNoStamps() Notice {
	switch n := cmp.Or(s.flaws[unread], s.flaws[withheld], s.flaws[badStamp], s.flaws[quoted]); {
	case n.Kind == badStamp:
		return Notice{Line: n.Line, Detail: "the field is there, but holds something else: " + n.Detail}
	case n.Count > 0:
		return n
	case s.Binary():
		return Notice{Detail: "it is binary data, not a text log"}
	case s.Lines == 0:
		return Notice{Detail: "it is empty"}
	}
	return Notice{Detail: "have the service log through hlclog.Wrap or hlclog.NewWriter"}
}

// Binary reports whether the input seems not to be text at all.
func (s *Summary) Binary() bool { return s.Records == 0 && s.flaws[zeros].Count > 0 }

// Missed reports whether the input may have records that were not read.
func (s *Summary) Missed() bool {
	return s.Err != nil || s.flaws[unread].Count+s.flaws[withheld].Count > 0 || s.Records == 0 && s.flaws[quoted].Count > s.inHeaders
}

// PassedOver returns the number of lines that hold a stamp which was not read.
func (s *Summary) PassedOver() int64 {
	return s.flaws[quoted].Count + s.flaws[rival].Count + s.flaws[unread].Count + s.flaws[badCause].Count + s.flaws[badStamp].Count - s.cutStamps
}
