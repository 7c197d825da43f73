package logs

import (
	"bytes"
	"fmt"
	"unicode/utf8"

	"github.com/hence/hence/hlc"
)

// A Summary says what an input held, and what was wrong with it.
type Summary struct {
	Lines   int64
	Records int64 // lines with a stamp
	Err     error // why the input could not be read to its end

	BadStamps, BadCauses Finding // fields that hold something else than a stamp
	CutOff               Finding // JSON records that do not end
	InvalidUTF8          Finding
	Zeros                Finding // lines without a stamp that hold NUL bytes

	// Strays are lines that hold a timestamp, yet have no stamp of their own.
	Strays Finding

	text        bool
	openMessage bool // the latest console line had no stamp, so its message may go on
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
	if e.syntax == jsonObject && !e.whole && bytes.HasPrefix(e.body, []byte(`{"`)) {
		s.CutOff.add(e.Line, nil)
	}
	if e.badCause != nil {
		s.BadCauses.add(e.Line, e.badCause.Error)
	}
	switch {
	case e.stamped():
		s.Records++
	case e.badStamp != nil:
		s.BadStamps.add(e.Line, e.badStamp.Error)
	default:
		if bytes.IndexByte(e.Raw, 0) >= 0 {
			s.Zeros.add(e.Line, nil)
		}
		s.text = s.text || len(skipSpace(e.Raw)) > 0
		if at := indexTimestamp(e.Text); at >= 0 {
			s.Strays.add(e.Line, func() string { return explainStray(e, at, s.openMessage) })
		}
	}
	if e.syntax != plain {
		s.openMessage = e.head != nil && !e.stamped()
	}
}

// Binary reports whether the input seems not to be text at all.
func (s *Summary) Binary() bool { return s.Records == 0 && s.Zeros.Count > 0 }

// WhyNoStamps names the likeliest cause of an input without any stamp, and the remedy.
func (s *Summary) WhyNoStamps() string {
	switch {
	case s.BadStamps.Count > 0:
		return fmt.Sprintf("the field is there, but line %d shows that it holds something else: %s", s.BadStamps.Line, s.BadStamps.Detail)
	case s.Strays.Count > 0:
		return fmt.Sprintf("line %d has one, but %s", s.Strays.Line, s.Strays.Detail)
	case s.Zeros.Count > 0:
		return "it is binary data, not a text log"
	case !s.text:
		return "it is empty"
	}
	return "hence reads JSON lines and logfmt; have the service log through hlclog.Wrap, or name its field with -field"
}

// indexTimestamp returns where the first timestamp in b starts, or -1.
func indexTimestamp(b []byte) int {
	const size, zone = 47, len("2006-01-02T15:04:05.000000000")
	for from := zone; from < len(b); from++ {
		i := bytes.Index(b[from:], []byte("Z-"))
		if i < 0 {
			break
		}
		from += i
		var t hlc.Timestamp
		if at := from - zone; at+size <= len(b) && t.UnmarshalText(b[at:at+size]) == nil {
			return at
		}
	}
	return -1
}

// explainStray says why the timestamp at e.Text[at:] is not the line's stamp.
func explainStray(e *Entry, at int, openMessage bool) string {
	// The shallowest stamp is the likeliest to be the record's own, not a logged header.
	const maxDepth = 8
	for depth := range maxDepth + 1 {
		if path := pathToStamp(scan(e.syntax, e.body), e.parser, depth); path != "" && path != e.parser.Stamp {
			return fmt.Sprintf("in the field %.80q; if that is the record's own, pass -field %.80q", path, path)
		}
	}
	switch line := skipSpace(e.Text); {
	case line[0] == '[' && bytes.HasPrefix(skipSpace(line[1:]), []byte("{")),
		e.syntax == jsonObject && isSpace(e.Text[0]):
		return "inside a JSON array; make it one record a line with jq -c '.[]'"
	case line[0] == '"' && isSpace(e.Text[0]):
		return "in pretty-printed JSON; make it one record a line with jq -c . (or jq -c '.[]' for an array)"
	case e.syntax != plain:
		return fmt.Sprintf("not as the record's own %q field: one in a message or nested in another field does not count", e.parser.Stamp)
	case openMessage:
		return "after what seems a message of several lines; have the service log JSON or logfmt, which keep a record on one line"
	}
	prefix := e.Text[:at]
	if i := bytes.IndexByte(prefix, '{'); i >= 0 {
		return fmt.Sprintf("behind the unknown prefix %.60q; cut that off, as with grep -h, journalctl -o cat or sed 's/^[^{]*//'", prefix[:i])
	}
	return fmt.Sprintf("the line is neither JSON nor logfmt: it starts %.40q", e.Text)
}

// pathToStamp returns the name of the first field that holds a stamp and is no cause.
func pathToStamp(s scanner, p *parser, depth int) string {
	for s.next() {
		var t hlc.Timestamp
		switch key := string(s.key); {
		case s.value.isObject() && depth > 0:
			if path := pathToStamp(scan(jsonObject, s.value.raw), p, depth-1); path != "" {
				return key + "." + path
			}
		case !bytes.HasSuffix(s.key, []byte("_cause")) && key != p.Cause && t.UnmarshalText(s.value.text()) == nil:
			return key
		}
	}
	return ""
}
