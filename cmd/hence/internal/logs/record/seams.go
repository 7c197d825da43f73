package record

import (
	"bytes"
	"iter"

	"github.com/hence/hence/cmd/hence/internal/logs/syntax"
	"github.com/hence/hence/cmd/hence/internal/logs/text"
	"github.com/hence/hence/cmd/hence/internal/logs/vocab"
)

// labelled returns the first stamp in b that stands as a field whose name is wanted, or -1.
func labelled(b []byte, wanted func(name []byte) bool) int {
	for from := 0; ; {
		i := syntax.IndexStamp(b[from:])
		if i < 0 {
			return -1
		}
		before := b[from : from+i]
		label := bytes.TrimRight(before, `\"'=:> `)
		name := label[bytes.LastIndexAny(label, " \t\n\"'[{(,;|:")+1:]
		// "name:stamp" is how tools print headers.
		if sign := before[len(label):]; len(sign) > 0 && string(sign) != ":" && wanted(name) {
			return from + i
		}
		from += i + syntax.StampLen
	}
}

// hasStamp reports whether b has a field with the stamp's name, at any depth.
func (s *splitter) hasStamp(b []byte) bool { return labelled(b, s.names.IsStamp) >= 0 }

// cutSeam ends r where a second record starts in its line, and returns the rest of the line.
func (s *splitter) cutSeam(r *Record) (rest []byte) {
	at := s.seam(r.Text)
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
func (s *splitter) seam(line []byte) int {
	if at := s.seamAtJSON(line); at > 0 || syntax.OpensJSON(line) {
		return at
	}
	return s.seamInText(line)
}

// occurrences returns the first places after b[0] at which part stands.
func occurrences(b, part []byte) iter.Seq[int] {
	const most = 32
	return func(yield func(int) bool) {
		for at, n := 0, 0; n < most && at < len(b); n++ {
			i := bytes.Index(b[at+1:], part)
			if at += 1 + i; i < 0 || !yield(at) {
				return
			}
		}
	}
}

// seamAtJSON finds a record right after a JSON one, or a JSON one after a record that was cut off.
func (s *splitter) seamAtJSON(line []byte) int {
	first := bytes.Index(line, []byte(`{"`))
	if first < 0 {
		return 0
	}
	n, end := syntax.Measure(line[first:])
	if end != syntax.Complete {
		return s.seamInCutJSON(line, first)
	}
	object, rest := line[first:first+n], line[first+n:]
	switch {
	case isInQuotes(line[:first]) && vocab.IsField(line) && len(rest) == 0 && s.hasStamp(object):
		return first
	case first > 0 && (syntax.Starts(rest, ' ') || syntax.Starts(rest, ',')): // a message that holds JSON
		return 0
	case s.hasStamp(rest) && s.hasStamp(object) && s.startsRecord(syntax.SkipSpace(rest)):
		return first + n
	}
	return 0
}

func (s *splitter) startsRecord(b []byte) bool {
	return syntax.OpensJSON(b) || vocab.IsField(b) || vocab.ReadHead(b).End > 0 || prefixLen(b, vocab.Head{}) > 0
}

func (s *splitter) seamInCutJSON(line []byte, first int) int {
	firstKey, _ := syntax.CutValue(line[first+1:])
	for at := range occurrences(line[first:], []byte(`{"`)) {
		at += first
		n, end := syntax.Measure(line[at:])
		rest := syntax.SkipSpace(line[at+n:])
		// After a colon it may be a member of the first, unless it starts as that does.
		isMember := bytes.ContainsAny(line[at-1:at], ":[ =") && !bytes.HasPrefix(line[at+2:], firstKey.Raw)
		if end == syntax.Complete && (len(rest) == 0 || rest[0] == '{') && !isMember && s.hasStamp(line[at:at+n]) {
			return at
		}
	}
	return 0
}

func isInQuotes(before []byte) bool {
	return (bytes.Count(before, []byte(`"`))-bytes.Count(before, []byte(`\"`)))%2 == 1
}

// seamInText finds the place between two stamps where the line starts again as
// it started, where text goes on right after the first, or where a tab or CR stands.
func (s *splitter) seamInText(line []byte) int {
	first := labelled(line, s.names.IsStamp)
	if first < 0 {
		return 0
	}
	from := first + syntax.StampLen
	next := labelled(line[from:], s.names.IsStamp)
	if next < 0 { // unless the first record was cut off before its stamp, there is only one
		return restart(line, 0, first, func(at int) bool { return vocab.IsField(line) && isInQuotes(line[:at]) && isInQuotes(line) })
	}
	to := from + next
	if at := restart(line, first, to, func(at int) bool { return !isInQuotes(line[:at]) || isInQuotes(line) }); at > 0 {
		return at
	}
	if syntax.IsAlnum(line[from]) {
		return from
	}
	at := from + bytes.LastIndexAny(line[from:to], "\t\r") + 1
	if at > from && line[at] != '{' && vocab.ReadHead(line).End == 0 && !isInQuotes(line[:at]) {
		return at
	}
	return 0
}

// restart returns the first place between from and to where a line repeats its
// own first name or the start of its time, and that fits. It is 0 if there is none.
func restart(line []byte, from, to int, fits func(at int) bool) int {
	opening, inMessage := line[:min(len(line), len("2006/"))], `="' [(,:`
	if vocab.IsField(line) {
		opening, inMessage = line[:vocab.NameLen(line)+1], `="_.`
	} else if vocab.ReadHead(line).End == 0 {
		return 0
	} else if opening[2] == ':' {
		opening = opening[:3] // the hour of a time without a date
	}
	for at := range occurrences(line[from:to], opening) {
		at += from
		if !bytes.ContainsAny(line[at-1:at], inMessage) && (vocab.IsField(line) || at >= from+syntax.StampLen && vocab.ReadHead(line[at:]).End > 0) && fits(at) {
			return at
		}
	}
	return 0
}
