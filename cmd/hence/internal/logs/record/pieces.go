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
	stream  []byte
	partial bool // it did not end the line
	short   bool // it is shorter than Docker's pieces, so perhaps the container stopped in mid-line
}

// unwrap reports whether r is in the form of a container runtime, and if so takes it.
func (s *splitter) unwrap(r *Record) bool {
	p, ok := criPiece(r)
	if !ok && mayBeWrapper(r.Text) {
		p, ok = s.dockerPiece(r)
	}
	if ok {
		s.addPiece(&p)
	}
	return ok
}

// criPiece reads what follows the time in a Kubernetes node's own files: the
// stream, then F for a full line or P for a part of one.
func criPiece(r *Record) (p piece, ok bool) {
	if r.When == nil {
		return p, false
	}
	stream, rest, _ := bytes.Cut(r.Text, []byte(" "))
	tag, rest, _ := bytes.Cut(rest, []byte(" "))
	p = piece{Record: *r, stream: stream, partial: string(tag) == "P"}
	p.Text = rest
	return p, isStream(stream) && (p.partial || string(tag) == "F")
}

func isStream(b []byte) bool { return string(b) == "stdout" || string(b) == "stderr" }

func mayBeWrapper(line []byte) bool {
	return syntax.Starts(line, '{') && bytes.Contains(line, []byte(`log":`)) && bytes.Contains(line, []byte(`stream":`))
}

// dockerPiece reads a line of Docker's json-file driver, or of a collector that
// has the same fields and more, but drops the line end.
func (s *splitter) dockerPiece(r *Record) (p piece, ok bool) {
	var log syntax.Value
	var tag []byte
	p.Record = *r
	collected := false
	for name, v := range syntax.Members(r.Text) {
		switch string(name) {
		case "log":
			log = v
		case "stream":
			p.stream = v.Raw
		case "time":
			p.When = v.Raw
		case "logtag", "_p":
			tag = v.Raw
		case s.names.Stamp:
			return p, false
		default:
			collected = collected || string(name) != "attrs"
		}
	}
	p.setText(log.Text(), tag, collected)
	return p, log.Kind == syntax.Quoted && isStream(p.stream)
}

func (p *piece) setText(log, tag []byte, collected bool) {
	var ended bool
	p.Text, ended = bytes.CutSuffix(log, []byte("\n"))
	p.short = len(p.Text) < dockerPiece && tag == nil
	p.partial = !ended && (string(tag) == "P" || tag == nil && (!p.short || !collected))
}

// addPiece passes on a line once it has all its pieces.
func (s *splitter) addPiece(p *piece) {
	begun := &s.pieces[0]
	if string(p.stream) == "stderr" {
		begun = &s.pieces[1]
	}
	if begun.partial && begun.short && s.areTwoLines(begun.Text, p.Text) {
		s.flushPiece(begun)
	}
	switch {
	case !begun.partial && !p.partial:
		s.addUnwrapped(&p.Record)
		return
	case !begun.partial:
		begun.copy(&p.Record)
	case len(begun.Text)+len(p.Text) > s.Limit:
		begun.partial = false
		s.tooLong(begun.Line)
		return
	default:
		begun.Raw, begun.Text = append(append(begun.Raw, '\n'), p.Raw...), append(begun.Text, p.Text...)
	}
	if begun.partial, begun.short = true, p.short; !p.partial {
		s.flushPiece(begun)
	}
}

// areTwoLines reports whether two pieces are not halves of one line.
func (s *splitter) areTwoLines(first, second []byte) bool {
	if syntax.OpensJSON(first) {
		return syntax.IsComplete(first) || syntax.OpensJSON(second) && s.hasStamp(second)
	}
	starts := syntax.OpensJSON(second) || vocab.ReadHead(second).End > 0
	return s.hasStamp(second) && (starts || s.hasStamp(first)) || s.hasStamp(first) && !bytes.Contains(second, []byte("="))
}

func (s *splitter) flushPiece(p *piece) {
	if p.partial {
		p.partial = false
		s.addUnwrapped(&p.Record)
	}
}

func (s *splitter) flushPieces() {
	if s.pieces[1].Line < s.pieces[0].Line {
		s.flushPiece(&s.pieces[1])
	}
	s.flushPiece(&s.pieces[0])
	s.flushPiece(&s.pieces[1])
}

func (s *splitter) addUnwrapped(r *Record) {
	line := *r
	line.Text = text.Uncolour(text.TrimEnd(r.Text))
	line.Glued = s.seam(line.Text) > 0
	s.join(&line)
}

// copy makes r a copy of from that outlasts the window, in the memory that r has.
func (r *Record) copy(from *Record) {
	old := *r
	*r = *from
	r.Raw, r.Text = append(old.Raw[:0], from.Raw...), append(old.Text[:0], from.Text...)
	r.Source, r.When = bytes.Clone(from.Source), bytes.Clone(from.When)
}
