package hlclog

import (
	"bytes"
	"regexp"

	"github.com/hence/hence/hlc"
)

// A slot is the place in a write where a timestamp goes, and what goes around it.
type slot struct {
	at            int
	before, after string
}

// A splitter finds the records in a stream of writes.
type splitter struct {
	node    hlc.NodeID
	slots   []slot
	begun   []byte         // the unfinished JSON that the last write ended in
	midLine bool           // the last write ended in a line that needs nothing more
	opening *regexp.Regexp // what that line opened with, if it is text

	afterObject bool // the last record was a JSON object, whose ending may be yet to come
}

// split returns the slots of p in order. They are good until the next call.
func (s *splitter) split(p []byte) []slot {
	s.slots = s.slots[:0]
	if len(p) == 0 {
		return nil
	}
	at := s.finishLast(p)
	for last := (record{}); at < len(p); {
		line := p[at:lineEnd(p, at)]
		if last.continuesWith(line) {
			at, s.midLine = at+len(line), p[at+len(line)-1] != '\n'
		} else if end, ok := s.takeJSON(p, at, 0); ok {
			at, last = end, record{begun: true}
		} else {
			s.takeText(line, at)
			at, last = at+len(line), record{begun: true, line: line}
		}
	}
	return s.slots
}

// finishLast takes the rest of the record that the last write ended in, and returns its length.
func (s *splitter) finishLast(p []byte) int {
	if begun := s.begun; len(begun) > 0 {
		s.begun = nil
		if end, ok := s.takeJSON(append(begun, p...), 0, len(begun)); ok {
			return end - len(begun)
		}
		return 0 // it was cut short for good
	}
	if !s.midLine || s.opening != nil && s.opening.Match(uncoloured(p)) { // some loggers leave line ends to their sink
		s.midLine, s.opening = false, nil
		return 0
	}
	end := lineEnd(p, 0)
	if s.midLine = p[end-1] != '\n'; !s.midLine {
		s.opening = nil
	}
	return end
}

// lineEnd returns the index after the line that p[at] is in.
func lineEnd(p []byte, at int) int {
	if n := bytes.IndexByte(p[at:], '\n'); n >= 0 {
		return at + n + 1
	}
	return len(p)
}
