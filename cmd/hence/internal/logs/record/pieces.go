package record

import (
	"bytes"

	"github.com/hence/hence/cmd/hence/internal/logs/syntax"
	"github.com/hence/hence/cmd/hence/internal/logs/text"
	"github.com/hence/hence/cmd/hence/internal/logs/vocab"
)

// dockerPiece is the size at which Docker splits a line.
const dockerPiece = 16 << 10

// A piece is a line, or part of one, as a container runtime stored it.
type piece struct {
	Record
	partial bool // it did not end the line
}

// unwrap reports whether r is in the form of a container runtime, and if so takes it.
func (s *splitter) unwrap(r *Record) bool {
	var stream []byte
	var partial bool
	if r.When != nil { // a Kubernetes node's own file: the stream, then F for a full line or P for a part of one
		stream, partial = cutCRI(r)
	}
	if stream == nil && syntax.Starts(r.Text, '{') && bytes.Contains(r.Text, []byte("std")) {
		stream, partial = s.cutDocker(r)
	}
	if stream != nil {
		s.addPiece(r, &s.pieces[bytes.Count(stream, []byte("stderr"))], partial)
	}
	return stream != nil
}

func isStream(b []byte) bool { return string(b) == "stdout" || string(b) == "stderr" }

func cutCRI(r *Record) (stream []byte, partial bool) {
	stream, rest, _ := bytes.Cut(r.Text, []byte(" "))
	tag, rest, _ := bytes.Cut(rest, []byte(" "))
	if !isStream(stream) || string(tag) != "P" && string(tag) != "F" {
		return nil, false
	}
	r.Text = rest
	return stream, string(tag) == "P"
}

// cutDocker reads a line of Docker's json-file driver, or of a collector that has
// the same fields and more, but drops the line end.
func (s *splitter) cutDocker(r *Record) (stream []byte, partial bool) {
	var log syntax.Value
	var when, tag []byte
	var collected bool
	for name, v := range syntax.ValueOf(r.Text).Members() {
		switch string(name) {
		case "log":
			log = v
		case "stream":
			stream = v.Raw
		case "time":
			when = v.Raw
		case "logtag", "_p":
			tag = v.Raw
		case "attrs":
		case s.names.Stamp:
			return nil, false
		default:
			collected = true
		}
	}
	if log.Kind != syntax.Quoted || !isStream(stream) {
		return nil, false
	}
	line, ended := bytes.CutSuffix(log.Text(), []byte("\n"))
	r.Text, r.When = line, when
	return stream, !ended && s.isPartial(line, tag, collected)
}

// isPartial reports whether a piece without a line end is only part of a line.
func (s *splitter) isPartial(line, tag []byte, collected bool) bool {
	if tag != nil || len(line) >= dockerPiece {
		return string(tag) != "F"
	}
	return !collected && !syntax.IsComplete(line) && (syntax.OpensJSON(line) || !s.hasStamp(line))
}

// addPiece passes on a line once it has all its pieces, which gather in begun.
func (s *splitter) addPiece(r *Record, begun *piece, partial bool) {
	// After a short piece, the container may have stopped in mid-line.
	if begun.partial && len(begun.Text) < dockerPiece && s.hasStamp(r.Text) && (syntax.OpensJSON(r.Text) || s.hasStamp(begun.Text) || vocab.ReadHead(r.Text).End > 0) {
		s.flushPiece(begun)
	}
	switch {
	case !begun.partial && !partial:
		s.addUnwrapped(r)
		return
	case !begun.partial:
		begun.copy(r)
	default:
		begun.Raw, begun.Text = append(append(begun.Raw, '\n'), r.Raw...), append(begun.Text, r.Text...)
	}
	if begun.partial = len(begun.Text) <= s.Limit; !begun.partial {
		s.tooLong(begun.Line)
	} else if !partial {
		s.flushPiece(begun)
	}
}

func (s *splitter) flushPiece(p *piece) {
	if line := p.Record; p.partial {
		p.partial = false
		s.addUnwrapped(&line)
	}
}

func (s *splitter) addUnwrapped(r *Record) {
	r.Text = text.Uncolour(text.TrimEnd(r.Text))
	r.Glued = s.seam(r) > 0
	s.join(r)
}

// copy makes r a copy of from that outlasts the window, in the memory that r has.
func (r *Record) copy(from *Record) {
	old := *r
	*r = *from
	r.Raw, r.Text = append(old.Raw[:0], from.Raw...), append(old.Text[:0], from.Text...)
	r.Source, r.When = append(old.Source[:0], from.Source...), append(old.When[:0], from.When...)
}
