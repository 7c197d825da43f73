package record

import (
	"bytes"
	"cmp"
	"strings"

	"github.com/hence/hence/cmd/hence/internal/logs/syntax"
	"github.com/hence/hence/cmd/hence/internal/logs/text"
	"github.com/hence/hence/cmd/hence/internal/logs/vocab"
)

// labelled returns where the first stamp in b stands that a field with the given name holds, at any depth, or -1.
func labelled(b []byte, name string) int {
	name = name[strings.LastIndexByte(name, '.')+1:]
	for at, i := 0, syntax.IndexStamp(b); i >= 0; at, i = at+i+1, syntax.IndexStamp(b[at+i+1:]) {
		label := bytes.TrimRight(b[:at+i], `=":\'> `)
		before, named := bytes.CutSuffix(label, []byte(name))
		// "name:stamp" is how tools print headers.
		if before = bytes.TrimSuffix(before, []byte("_")); named && (len(before) == 0 || !syntax.IsAlnum(before[len(before)-1])) && string(b[len(label):at+i]) != ":" {
			return at + i
		}
	}
	return -1
}

func (s *splitter) hasStamp(b []byte) bool { return labelled(b, s.names.Stamp) >= 0 }

// cutSeam ends r where a second record starts in its line, and returns the rest of the line.
func (s *splitter) cutSeam(r *Record) (rest []byte) {
	at := s.seam(r)
	if at <= 0 {
		return nil
	}
	rest = r.Text[at:]
	// Without colours or escapes, the text is the very end of the line.
	if r.Glued = len(rest) > len(r.Raw) || &rest[0] != &r.Raw[len(r.Raw)-len(rest)] && !bytes.HasSuffix(r.Raw, rest); r.Glued {
		return nil
	}
	r.Raw, r.Text = text.TrimEnd(r.Raw[:len(r.Raw)-len(rest)]), r.Text[:at]
	return syntax.SkipSpace(rest)
}

// seam returns where a second record starts in a line, or else 0. That happens after
// a crash in mid-line, after cat of a file without a last line end, and in exports.
func (s *splitter) seam(r *Record) int {
	line := r.Text
	if r.Lone = isLoneObject(line); r.Lone {
		return 0
	}
	first := labelled(line, s.names.Stamp)
	if first < 0 {
		return 0
	}
	from := first + syntax.StampLen
	next := labelled(line[from:], s.names.Stamp)
	if next < 0 && (endsInQuotes(line) || bytes.Count(line, []byte("{")) > bytes.Count(line, []byte("}"))) { // it is cut off, and a whole record follows
		return cmp.Or(startOfJSON(line, 1, first), restart(line, 1, first))
	} else if next < 0 {
		return 0
	}
	to := from + next
	line = line[:min(len(line), to+text.HeadSize/8)] // an export may put thousands of records on one line
	return cmp.Or(startOfJSON(line, from, to), restart(line, from, to), afterFields(line, from, to))
}

// The functions below look for a seam in line[from:to], where to is the second record's stamp.

// find returns the first place between from and to where part stands and that fits, or 0.
func find(line []byte, from, to int, part []byte, fits func(at int) bool) int {
	const mostTries = 32
	for range mostTries {
		i := bytes.Index(line[min(from, to):to], part)
		if i < 0 {
			break
		}
		at := from + i
		inStamp := syntax.IndexStamp(line[max(at+1-syntax.StampLen, 0):min(at-1+syntax.StampLen, len(line))]) >= 0
		if from = at + 1; !inStamp && fits(at) {
			return at
		}
	}
	return 0
}

// startOfJSON finds an object that is neither a member of the line's first, nor a part of its text.
func startOfJSON(line []byte, from, to int) int {
	first := max(bytes.Index(line, []byte(`{"`)), 0)
	size, end := syntax.Measure(line[first:])
	return find(line, from, to, []byte(`{"`), func(at int) bool {
		n, inner := syntax.Measure(line[at:])
		switch rest := syntax.SkipSpace(line[at+n:]); {
		case inner != syntax.Complete || at+n < to || len(rest) > 0 && rest[0] != '{':
			return false
		case at == first:
			return !bytes.ContainsAny(line[at-1:at], " \t=:[(,|'\"")
		case end == syntax.Complete:
			return from < first+size && first+size <= at && len(syntax.SkipSpace(line[first+size:at])) == 0
		}
		// After a colon it may be a member of a record that was cut off, unless it starts as that one does.
		key, _ := syntax.CutString(line[first+1:])
		return !bytes.ContainsAny(line[at-1:at], ":[ =") || bytes.HasPrefix(line[at+2:], key)
	})
}

// restart finds the line's own first name again, or the start of its time.
func restart(line []byte, from, to int) int {
	isCut := endsInQuotes(line)
	if vocab.IsField(line) {
		return find(line, from, to, line[:vocab.NameLen(line)+1], func(at int) bool {
			return !bytes.ContainsAny(line[at-1:at], `=_.`) && (endsInQuotes(line[:at]) == isCut || from > 1 && !endsInQuotes(line[:at]))
		})
	}
	if from == 1 || vocab.ReadHead(line).End == 0 {
		return 0
	}
	return find(line, from, to, line[:len("10:")], func(at int) bool {
		head := vocab.ReadHead(line[at:])
		return !bytes.ContainsAny(line[at-1:at], `="' [(,:/-`) && head.End > 0 && head.Start == 0 && !endsInQuotes(line[:at])
	})
}

// afterFields finds text right after the first stamp or after JSON, or after a tab or CR in a line that has no head.
func afterFields(line []byte, from, to int) int {
	if syntax.IsAlnum(line[from]) {
		return from
	}
	if n, end := syntax.Measure(line); line[0] == '{' && end == syntax.Complete && from < n && n < to-len(" hlc=") {
		return n
	}
	at := from + bytes.LastIndexAny(line[from:to], "\t\r") + 1
	if at == from || line[at] == '{' || vocab.ReadHead(line).End > 0 || endsInQuotes(line[:at]) {
		return 0
	}
	return at
}

func endsInQuotes(b []byte) bool {
	return (bytes.Count(b, []byte(`"`))-bytes.Count(b, []byte(`\"`)))%2 == 1
}
