package record

import (
	"bytes"
	"cmp"
	"slices"
	"strconv"

	"github.com/hence/hence/cmd/hence/internal/logs/syntax"
	"github.com/hence/hence/cmd/hence/internal/logs/text"
	"github.com/hence/hence/cmd/hence/internal/logs/vocab"
)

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
