package record

import (
	"bytes"
	"slices"
	"time"

	"github.com/hence/hence/cmd/hence/internal/logs/syntax"
	"github.com/hence/hence/cmd/hence/internal/logs/text"
	"github.com/hence/hence/cmd/hence/internal/logs/vocab"
)

// cutPrefix takes the prefixes that have a fixed form off r's text.
func cutPrefix(r *Record) {
	// Compose returns the cursor to the margin, and a log that was truncated while open starts with zeros.
	for syntax.Starts(r.Text, '\r') || syntax.Starts(r.Text, 0) {
		r.Text = r.Text[1:]
	}
	r.Source, r.Text = cutContainer(r.Text)
	r.When, r.Text = cutTime(r.Text)
	if source, rest := cutSyslog(r.Text, r.When != nil); source != nil {
		r.Source, r.Text, r.Syslog = source, unescapeSyslog(rest), true
	}
}

// cutContainer removes the prefix of docker compose logs ("api-1  | ") or of
// kubectl logs --prefix ("[pod/api-7d9f/app] "), and returns the name in it.
func cutContainer(line []byte) (name, rest []byte) {
	if after, ok := bytes.CutPrefix(line, []byte("[pod/")); ok {
		if n := vocab.NameLen(after); syntax.Starts(after[n:], ']') {
			return after[:n], cutOneSpace(after[n+1:])
		}
	}
	if n := vocab.NameLen(line); n > 0 && syntax.Starts(line[n:], ' ') {
		if after := syntax.SkipSpace(line[n:]); syntax.Starts(after, '|') {
			return line[:n], cutOneSpace(after[1:])
		}
	}
	return nil, line
}

// cutTime removes the time in RFC 3339 that a container runtime puts before every line.
func cutTime(line []byte) (when, rest []byte) {
	if !startsWithDate(line) || line[len(time.DateOnly)] != 'T' {
		return nil, line
	}
	when, rest, _ = bytes.Cut(line, []byte(" "))
	if len(when) > len(time.RFC3339Nano) || bytes.ContainsAny(when, "\t|") {
		return nil, line // a stamp, or the start of a logger's head
	}
	return when, rest
}

func startsWithDate(b []byte) bool {
	return len(b) >= len(time.DateTime) && syntax.IsDigit(b[0]) && b[4] == b[7] && b[13] == ':' && b[16] == ':'
}

// cutSyslog removes the "host api[812]: " that follows a time, and returns "host api".
func cutSyslog(line []byte, timeIsCut bool) (source, rest []byte) {
	from := 0
	if !timeIsCut {
		if len(line) <= len(time.Stamp) || line[3] != ' ' || line[9] != ':' || line[12] != ':' {
			return nil, line
		}
		from = len(time.Stamp) + bytes.IndexByte(line[len(time.Stamp):], ' ') + 1
	}
	host := from + vocab.NameLen(line[from:])
	if !syntax.Starts(line[host:], ' ') {
		return nil, line
	}
	end := host + 1 + vocab.NameLen(line[host+1:])
	rest, ok := bytes.CutPrefix(bytes.TrimLeft(line[end:], "[0123456789"), []byte("]:"))
	if !ok || vocab.ReadHead(line[from:end]).End > 0 {
		return nil, line
	}
	return line[from:end], cutOneSpace(rest)
}

// unescapeSyslog restores the tabs, line ends and colours that rsyslog writes in octal.
func unescapeSyslog(b []byte) []byte {
	if !bytes.Contains(b, []byte("#0")) || syntax.IsComplete(b) {
		return b
	}
	for _, e := range [...][2]string{{"#011", "\t"}, {"#012", "\n"}, {"#015", ""}, {"#033", "\x1b"}} {
		b = bytes.ReplaceAll(b, []byte(e[0]), []byte(e[1]))
	}
	return text.Uncolour(b)
}

func cutOneSpace(b []byte) []byte { return bytes.TrimPrefix(b, []byte(" ")) }

// prefixes knows those that have no fixed form, as of stern or grep. Only a line
// with a record in it shows where one ends. Later lines are known by starting alike.
type prefixes struct {
	sources map[string][]byte
	lengths []int // of the keys, in order
	key     []byte
}

// maxPrefixes bounds the memory that an input with endless prefixes can take.
const maxPrefixes = 1 << 16

// source returns the name in a line's prefix, or nil.
func (p *prefixes) source(line []byte, head vocab.Head) []byte {
	if n := prefixLen(line, head); n > 0 {
		return p.learn(line[:n])
	}
	if len(p.lengths) > 0 {
		p.setKey(line)
	}
	for _, n := range slices.Backward(p.lengths) {
		if source, ok := p.sources[string(p.key[:min(n, len(p.key))])]; ok {
			return source
		}
	}
	return nil
}

func (p *prefixes) learn(prefix []byte) []byte {
	p.setKey(prefix)
	source, ok := p.sources[string(p.key)]
	if ok || len(p.key) == 0 {
		return source
	}
	if p.sources == nil || len(p.sources) == maxPrefixes {
		p.sources = map[string][]byte{}
	}
	source = bytes.Clone(bytes.Trim(p.key, " :[]{}"))
	p.sources[string(p.key)] = source
	if i, found := slices.BinarySearch(p.lengths, len(p.key)); !found {
		p.lengths = slices.Insert(p.lengths, i, len(p.key))
	}
	return source
}

// setKey keeps the start of a line, less what changes from line to line: times, and the line numbers of grep.
func (p *prefixes) setKey(line []byte) {
	const longest = 256
	p.key = p.key[:0]
	for word := range bytes.FieldsSeq(line[:min(len(line), longest)]) {
		if vocab.IsDated(word) {
			continue
		}
		if file, _, ok := bytes.Cut(word, []byte(":")); ok && len(p.key) == 0 && bytes.ContainsAny(file, "./") {
			p.key, word = append(append(p.key, file...), ": "...), bytes.TrimLeft(word[len(file):], ":0123456789")
		}
		if len(word) > 0 {
			p.key = append(append(p.key, word...), ' ')
		}
	}
}

// prefixLen returns where a record starts in a line: its head, or else its JSON or logfmt. It is 0 if none does.
func prefixLen(line []byte, head vocab.Head) int {
	if head.End > 0 && head.Start > 0 || head.Level != nil {
		return head.Start
	}
	var traits vocab.Traits
	first := 0
	for s := syntax.Scan(line, false); s.Next(); {
		if s.Name == nil || s.Colon {
			if traits, first = vocab.TraitsOf(s.Value), s.Start; !traits.Whole() {
				traits, first = vocab.Traits{}, -1
			}
		} else if traits.Add(vocab.RoleOf(s.Name), s.Value); first < 0 {
			first = s.Start
		}
		if traits.Message && (traits.Level || traits.Time) {
			return first
		}
	}
	return 0
}
