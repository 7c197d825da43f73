package record

import (
	"bytes"
	"cmp"
	"time"

	"github.com/hence/hence/cmd/hence/internal/logs/syntax"
	"github.com/hence/hence/cmd/hence/internal/logs/vocab"
)

// cutPrefix takes the prefixes that have a fixed form off r's text.
func cutPrefix(r *Record) {
	// Compose returns the cursor to the margin, and a log that was truncated while open starts with zeros.
	for syntax.Starts(r.Text, '\r') || syntax.Starts(r.Text, 0) {
		r.Text = r.Text[1:]
	}
	size := len(r.Text)
	r.Source, r.Text = cutContainer(r.Text)
	r.When, r.Text = cutTime(r.Text)
	if source, rest := cutSyslog(r.Text, r.When != nil); source != nil && r.Source == nil {
		r.Source, r.Text = source, rest
	}
	r.Prefixed = len(r.Text) < size
}

// cutContainer removes the prefix of docker compose logs ("api-1  | ") or of
// kubectl logs --prefix ("[pod/api-7d9f/app] "), and returns the name in it.
func cutContainer(line []byte) (name, rest []byte) {
	rest, isPod := bytes.CutPrefix(line, []byte("[pod/"))
	n := vocab.NameLen(rest)
	if after := syntax.SkipSpace(rest[n:]); isPod && syntax.Starts(after, ']') || !isPod && n > 0 && syntax.Starts(rest[n:], ' ') && syntax.Starts(after, '|') {
		return rest[:n], bytes.TrimPrefix(after[1:], []byte(" "))
	}
	return nil, line
}

// cutTime removes the time in RFC 3339 that a container runtime puts before every line.
func cutTime(line []byte) (when, rest []byte) {
	if len(line) < len(time.DateTime) || line[4] != '-' || line[10] != 'T' || line[13] != ':' {
		return nil, line
	}
	when, rest, _ = bytes.Cut(line, []byte(" "))
	if len(when) > len(time.RFC3339Nano) || bytes.IndexByte(when, '\t') >= 0 || bytes.IndexByte(when, '|') >= 0 {
		return nil, line // a stamp, or the start of a logger's head
	}
	return when, rest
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
	// After a time that loggers write too, only a process id tells the prefix from a message.
	pid, rest, ok := bytes.Cut(line[end:], []byte(":"))
	if !ok || timeIsCut && !syntax.Starts(pid, '[') || len(bytes.Trim(pid, "[0123456789]")) > 0 || vocab.ReadHead(line[from:end]).End > 0 {
		return nil, line
	}
	return line[from:end], bytes.TrimPrefix(rest, []byte(" "))
}

// unescapeSyslog restores the tabs, line ends and colours that rsyslog writes in octal.
func unescapeSyslog(b []byte) []byte {
	if i := bytes.IndexByte(b, '#'); i < 0 || !bytes.Contains(b[i:], []byte("#0")) || bytes.Contains(b[:i], []byte(`{"`)) && b[len(b)-1] == '}' {
		return b
	}
	for _, e := range [...][2]string{{"#011", "\t"}, {"#012", "\n"}, {"#015", ""}, {"#033", "\x1b"}} {
		b = bytes.ReplaceAll(b, []byte(e[0]), []byte(e[1]))
	}
	return b
}

// sourceOf returns the name in a prefix that has no fixed form, as of stern or grep, or nil. Only
// a line with a record in it shows that it has one. Later lines are known by starting alike.
func (s *splitter) sourceOf(r *Record) []byte {
	const most = 1 << 16 // for an input with endless prefixes
	n := prefixLen(r.Text, r.Head)
	if n == 0 && len(s.prefixes) == 0 {
		return nil
	}
	var room [128]byte
	name := appendName(room[:0], r.Text[:cmp.Or(n, min(len(r.Text), len(room)))])
	if source, ok := s.prefixes[string(name)]; ok {
		return source
	}
	first, _, _ := bytes.Cut(name, []byte(" "))
	if n > 0 && len(name) > 0 && len(s.prefixes) < most && (r.Head.Level != nil && r.Head.Time != nil || s.hasStamp(r.Text)) {
		source := bytes.Trim(bytes.Clone(name), "[]{}")
		s.prefixes[string(name)], s.prefixes[string(first)+" "] = source, source // a stack trace may have only the outer of two prefixes
	}
	return s.prefixes[string(first)+" "]
}

// appendName appends the first two words of a line, less what changes from line to line: times, and the line numbers of grep.
func appendName(name, line []byte) []byte {
	for word := range bytes.FieldsSeq(line) {
		if vocab.IsDated(word) {
			continue
		}
		if word, _, _ = bytes.Cut(word, []byte(":")); len(name) > 0 {
			return append(append(name, ' '), word...)
		}
		name = append(name, word...)
	}
	return name
}

// prefixLen returns where a record starts in a line: its head, or else its JSON or logfmt. It is 0 if none does.
func prefixLen(line []byte, head vocab.Head) int {
	if head.Start > 0 || head.Level != nil || vocab.IsField(line) {
		return head.Start
	}
	at := bytes.Index(line, []byte(`{"`))
	if at < 0 || head.End > 0 && line[len(line)-1] != '}' {
		at = bytes.LastIndexAny(line[:max(bytes.IndexByte(line, '='), 0)], " \t:") + 1
	}
	has := func(name string) bool { return bytes.Contains(line[at:], []byte(name)) }
	if at > 0 && (has("msg") || has("message")) && (has("level") || has("time")) {
		return at
	}
	return 0
}
