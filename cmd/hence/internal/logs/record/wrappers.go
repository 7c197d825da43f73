package record

import (
	"bytes"
	"cmp"
	"slices"
	"strconv"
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

// dockerPiece is the size at which Docker splits a line.
const dockerPiece = 16 << 10

// A piece is a line, or a part of one, as a container runtime or the journal stored it.
type piece struct {
	text    []byte
	key     []byte // is the same in all pieces of a line
	number  int    // from 1, or 0 if the pieces come in their order
	partial bool   // it does not end the line
	fields  []byte // an object that has been opened: what an entry of the journal or of Fluentd has beside its text
}

// A longLine gathers its pieces. Text has them in the order in which they came.
type longLine struct {
	Record
	pieces []piece
	last   int // the number of the piece that ends it, once that has come
}

// unwrap reports whether r is in the form of a container runtime, or is a piece of a line, and if so takes it.
func (s *splitter) unwrap(r *Record) bool {
	if r.When != nil { // a Kubernetes node's own file: the stream, then F for a full line or P for a part of one
		stream, rest, _ := bytes.Cut(r.Text, []byte(" "))
		if tag, rest, _ := bytes.Cut(rest, []byte(" ")); isStream(stream) && (string(tag) == "P" || string(tag) == "F") {
			s.addPiece(r, piece{text: rest, key: stream, partial: string(tag) == "P"})
			return true
		}
	}
	return (bytes.Contains(r.Text, []byte(`log"`)) || bytes.Contains(r.Text, []byte(`MESSAGE"`))) && s.takeWrapper(r)
}

func isStream(b []byte) bool { return string(b) == "stdout" || string(b) == "stderr" }

// takeWrapper reads a line of Docker's json-file driver or of a collector with the same fields, and
// a piece as Docker's journald and fluentd drivers or systemd mark it. Fluentd may put a prefix before it.
func (s *splitter) takeWrapper(r *Record) bool {
	var p piece
	var log syntax.Value
	var when, tag, id []byte
	var streamed, collected, ended bool
	start := max(bytes.IndexByte(r.Text, '{'), 0)
	object := syntax.ValueOf(r.Text[start:])
	for v := object.Members(); v.Next(); {
		switch string(v.Name) {
		case "log", "MESSAGE":
			log = v.Value
		case "stream":
			streamed, p.key = isStream(v.Raw) && start == 0, append(p.key, v.Raw...)
		case "time":
			when = v.Raw
		case "logtag", "_p":
			tag = v.Raw
		case "partial_id", "CONTAINER_PARTIAL_ID":
			id = v.Raw
		case "partial_ordinal", "CONTAINER_PARTIAL_ORDINAL":
			p.number, _ = strconv.Atoi(string(v.Raw)) // without one, the pieces keep their order
		case "partial_message", "CONTAINER_PARTIAL_MESSAGE", "_LINE_BREAK":
			p.partial = p.partial || string(v.Raw) == "true" || string(v.Raw) == "line-max"
		case "partial_last", "CONTAINER_PARTIAL_LAST":
			ended, p.partial = string(v.Raw) == "true", true
		case "source", "container_id", "container_name", "CONTAINER_ID", "CONTAINER_NAME", "_STREAM_ID":
			collected, p.key = true, append(p.key, v.Raw...)
		case "attrs":
		case s.names.Stamp:
			return false
		default:
			collected = true
		}
	}
	if p.key = append(p.key, id...); !streamed && !p.partial && s.begunWith(r, p) < 0 {
		return false
	}
	line, ok := log.Bytes()
	if !ok {
		return false
	} else if streamed && !p.partial { // a line end shows that the line is whole, but collectors drop it
		line, ended = bytes.CutSuffix(line, []byte("\n"))
		if r.When, p.partial = when, string(tag) != "F"; !ended && tag == nil && len(line) < dockerPiece {
			p.partial = !collected && !syntax.IsComplete(line) && (syntax.OpensJSON(line) || !s.hasStamp(line))
		}
	} else {
		p.fields = []byte("{")
		for m := object.Members(); m.Next(); {
			if string(m.Name) != "log" && string(m.Name) != "MESSAGE" && !bytes.Contains(bytes.ToLower(m.Name), []byte("partial_")) {
				p.fields = syntax.AppendMember(p.fields, m.Name, m.Value)
			}
		}
	}
	p.text, p.partial = line, p.partial && !ended
	s.addPiece(r, p)
	return true
}

// begunWith returns the index of the line that a piece goes on with, or -1.
func (s *splitter) begunWith(r *Record, p piece) int {
	return slices.IndexFunc(s.begun, func(l *longLine) bool { return bytes.Equal(l.pieces[0].key, p.key) && bytes.Equal(l.Source, r.Source) })
}

// addPiece passes on a line once it has all its pieces.
func (s *splitter) addPiece(r *Record, p piece) {
	const mostBegun = 64
	i := s.begunWith(r, p)
	// After a short piece, the container may have stopped in mid-line.
	if i >= 0 && p.fields == nil && len(s.begun[i].Text) < dockerPiece && s.hasStamp(p.text) &&
		(syntax.OpensJSON(p.text) || s.hasStamp(s.begun[i].Text) || vocab.ReadHead(p.text).End > 0) {
		s.endLine(i)
		i = -1
	}
	if r.Text, r.Prefixed = p.text, true; i < 0 && !p.partial && p.fields == nil {
		s.addUnwrapped(r)
		return
	}
	if i < 0 {
		if len(s.begun) == mostBegun {
			s.endLine(0)
		}
		i, s.begun = len(s.begun), append(s.begun, new(longLine))
		s.begun[i].copy(r)
	} else {
		s.begun[i].add(r, "")
	}
	l := s.begun[i]
	p.key, p.text = bytes.Clone(p.key), l.Text[len(l.Text)-len(p.text):]
	if l.pieces = append(l.pieces, p); !p.partial {
		l.last = max(p.number, 1)
	}
	if len(l.Text) > s.Limit {
		s.begun = slices.Delete(s.begun, i, i+1)
		s.tooLong(l.Line)
	} else if l.last > 0 && len(l.pieces) >= l.last {
		s.endLine(i)
	}
}

// endLine passes on a line that has been begun, with the pieces that it has.
func (s *splitter) endLine(i int) {
	l := s.begun[i]
	s.begun = slices.Delete(s.begun, i, i+1)
	if first := l.pieces[0]; first.fields != nil {
		slices.SortStableFunc(l.pieces, func(a, b piece) int { return cmp.Compare(a.number, b.number) })
		var whole []byte
		for _, p := range l.pieces {
			whole = append(whole, p.text...)
		}
		l.Gapped = l.last == 0 || len(l.pieces) < l.last
		l.Text = append(syntax.AppendMember(first.fields, []byte("log"), syntax.Quote(whole)), '}')
	}
	s.addUnwrapped(&l.Record)
}

func (s *splitter) addUnwrapped(r *Record) {
	r.Text = text.Uncolour(text.TrimEnd(r.Text))
	r.Glued = s.seam(r) > 0
	s.join(r)
}

// add appends a further line of the input to a copy of a record. between parts their texts.
func (r *Record) add(line *Record, between string) {
	r.Raw, r.Text = append(append(r.Raw, '\n'), line.Raw...), append(append(r.Text, between...), line.Text...)
	r.Glued = r.Glued || line.Glued
}

// copy makes r a copy of from that outlasts the window, in the memory that r has.
func (r *Record) copy(from *Record) {
	old := *r
	*r = *from
	r.Raw, r.Text = append(old.Raw[:0], from.Raw...), append(old.Text[:0], from.Text...)
	r.Source, r.When = append(old.Source[:0], from.Source...), append(old.When[:0], from.When...)
}
