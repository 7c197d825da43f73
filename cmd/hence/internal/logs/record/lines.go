package record

import (
	"bytes"
	"cmp"
	"slices"
	"strings"
	"time"

	"github.com/hence/hence/cmd/hence/internal/logs/syntax"
	"github.com/hence/hence/cmd/hence/internal/logs/text"
	"github.com/hence/hence/cmd/hence/internal/logs/vocab"
	"github.com/hence/hence/hlc"
)

// Bounds on what waits.
const (
	maxHeldRecords = 32
	maxHeldSize    = 1 << 20
)

// join adds a line to the record that it continues, or starts a record with it. A console logger writes its fields
// after the last line of its message, and pretty-printed JSON behind a prefix or in colour is whole only at its end.
func (s *splitter) join(r *Record) {
	if !syntax.Starts(r.Text, '{') {
		if r.Head = vocab.ReadHead(r.Text); len(r.Source) == 0 {
			r.Source = s.sourceOf(r)
		}
	}
	for _, h := range slices.Backward(s.held) {
		if len(r.Source) == 0 || bytes.Equal(h.Source, r.Source) { // a line without a source goes with any
			if h.open = h.open && s.continues(h, r); !h.open {
				break
			}
			h.add(r, "\n")
			h.open = h.Head.End > 0 || string(r.Text) != "}" && string(r.Text) != "]"
			return
		}
	}
	// takeValues has judged JSON that has neither a prefix nor colours.
	r.open = r.Head.End > 0 || len(r.Text) == 1 && syntax.OpensJSON(r.Text) && len(r.Raw) > 1
	s.hold(r)
}

// continues reports whether the line r is part of h.
func (s *splitter) continues(h, r *Record) bool {
	line, size := r.Text, len(h.Raw)+len(r.Raw)
	if h.Head.End == 0 { // it is JSON
		return size <= s.Limit && (len(line) == 0 || bytes.ContainsAny(line[:1], " \t]}"))
	}
	return size <= maxHeldSize && !s.startsRecord(r, h) && (!syntax.HoldsStamp(line) || s.endsRecord(h, line))
}

// startsRecord reports whether a line below h does so. A line of a message may
// hold a time or a level too, but seldom where h has its head.
func (s *splitter) startsRecord(r, h *Record) bool {
	if syntax.OpensJSON(r.Text) || vocab.IsField(r.Text) {
		return s.standsAlone(r.Text)
	}
	if r.Head.End == 0 {
		return !syntax.Starts(r.Text, ' ') && prefixLen(r.Text, r.Head) > 0
	}
	isError := r.Head.Time == nil && bytes.HasPrefix(r.Text, []byte("ERROR: ")) // as databases word theirs
	return !isError && (r.Head.Start == 0 || h.Head.Start > 0 || s.hasStamp(r.Text))
}

// standsAlone reports whether a line that starts as JSON or logfmt is a record, and
// not data in a message, such as the body of a reply.
func (s *splitter) standsAlone(line []byte) bool {
	var t vocab.Traits
	for item := syntax.Scan(line, false); t == (vocab.Traits{}) && item.Next(); {
		isZaps := item.Start > 0 && line[item.Start-1] == '\t'
		if item.Name != nil {
			t.Add(vocab.RoleOf(item.Name), item.Value)
		} else if own := vocab.TraitsOf(item.Value); !isZaps && (own.Level || own.Time || bytes.Contains(item.Raw, []byte(s.names.Stamp))) {
			return true
		}
	}
	_, end := syntax.Measure(line)
	return t != vocab.Traits{} || bytes.HasPrefix(line, []byte(s.names.Stamp)) || syntax.OpensJSON(line) && end != syntax.Complete
}

// endsRecord reports whether a line with a stamp in it has the fields of h. If
// it only quotes a stamp, it stays apart, so that its notice names the line.
func (s *splitter) endsRecord(h *Record, line []byte) bool {
	own := labelled(line, s.names.Stamp)
	if own < 0 {
		return labelled(line, s.names.Cause) >= 0
	}
	if earlier := labelled(h.Text, s.names.Stamp); earlier >= 0 {
		return isOneWrite(h.Text[earlier:], line[own:]) && labelled(h.Text, s.names.Cause) < 0
	}
	// A crash or an indented line may be part of a stack trace, which has no other fields.
	first := syntax.Scan(line, false)
	return bytes.Count(line, []byte("=")) > 1 ||
		!vocab.IsCrash(line) && (!syntax.IsSpace(line[0]) || first.Next() && first.Name != nil || bytes.Contains(line, []byte(`{"`)))
}

// isOneWrite reports whether two stamps are of one node and one moment. Under a
// head that it does not know, hlclog.NewWriter stamps each line of a message.
func isOneWrite(first, second []byte) bool {
	a, _ := hlc.Parse(string(first[:syntax.StampLen]))
	b, _ := hlc.Parse(string(second[:syntax.StampLen]))
	return a.Node() == b.Node() && b.After(a) && b.Time().Sub(a.Time()) < time.Millisecond
}

// hold puts a copy of r in the queue, unless nothing makes it wait.
func (s *splitter) hold(r *Record) {
	if len(r.Raw) > maxHeldSize {
		s.release(0)
		r.open = false
	}
	if s.release(maxHeldRecords); len(s.held) == 0 && !r.open {
		s.finish(r)
		return
	}
	if len(s.spare) == 0 {
		s.spare = append(s.spare, new(Record))
	}
	s.spare[len(s.spare)-1].copy(r)
	s.held, s.spare = append(s.held, s.spare[len(s.spare)-1]), s.spare[:len(s.spare)-1]
}

// release passes on the records that need not wait, and more until only keep are left.
func (s *splitter) release(keep int) {
	for len(s.held) > keep || len(s.held) > 0 && !s.held[0].open {
		h := s.held[0]
		s.held = slices.Delete(s.held, 0, 1)
		if s.finish(h); cap(h.Raw) < maxHeldSize/16 {
			s.spare = append(s.spare, h)
		}
	}
}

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
