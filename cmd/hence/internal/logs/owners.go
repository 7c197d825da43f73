package logs

import (
	"bytes"
	"slices"

	"github.com/hence/hence/hlc"
)

// An Owner identifies a stamped record.
type Owner struct {
	Stamp hlc.Timestamp
	Seq   uint64 // counts the records of all inputs, from 1
}

// maxSources bounds the memory that an input with endless prefixes can take.
const maxSources = 1 << 16

// owners says which record a line without a stamp belongs to. Where containers
// share an input, another's record may stand between a stack trace and its own.
type owners struct {
	last     Owner
	bySource map[string]*Owner

	// The lengths of the prefixes that have no fixed form, longest first. Only
	// a record shows where such a prefix ends.
	lengths []int
	prefix  []byte
}

// record notes that e is the record o.
func (s *owners) record(e *Entry, o Owner) {
	s.last = o
	source := e.Source
	if source == nil && len(e.lead) > 0 {
		if source = s.prefixOf(e); len(source) == 0 {
			return
		}
		if !slices.Contains(s.lengths, len(source)) {
			s.lengths = append(s.lengths, len(source))
			slices.SortFunc(s.lengths, func(a, b int) int { return b - a })
		}
		e.Source = nameInPrefix(source)
	}
	if source == nil {
		return
	}
	ofSource := s.bySource[string(source)]
	if ofSource == nil {
		if len(s.bySource) == maxSources {
			clear(s.bySource)
		}
		ofSource = new(Owner)
		s.bySource[string(source)] = ofSource
	}
	*ofSource = o
}

// of returns the owner of a line without a stamp.
func (s *owners) of(e *Entry) Owner {
	if o := s.bySource[string(e.Source)]; o != nil {
		return *o
	}
	if e.Source == nil && len(s.lengths) > 0 {
		s.prefix = appendSteadyWords(s.prefix[:0], e.Text)
		for _, n := range s.lengths {
			if o := s.bySource[string(s.prefix[:min(n, len(s.prefix))])]; o != nil {
				return *o
			}
		}
	}
	return s.last
}

// prefixOf returns the part of a record's lead that names its source.
func (s *owners) prefixOf(e *Entry) []byte {
	lead := e.lead
	// Unless a whole record follows, the lead ends in the logger's own head and message.
	if t := traitsOf(e.layer); !t.speaks() && (!t.level || !t.time) {
		end, named := 0, false
		for at, word := range leadingWords(lead) {
			if bytes.HasSuffix(word, []byte("]:")) && isDigit(word[max(len(word)-3, 0)]) { // syslog's tag
				end = at + len(word)
				break
			}
			if levelIn(word) != nil || isDated(word) {
				if named && e.outerTime == nil {
					end = at
				}
				if named || levelIn(word) != nil {
					break
				}
			} else if at == 0 {
				named = true
			}
		}
		lead = lead[:end]
	}
	s.prefix = appendSteadyWords(s.prefix[:0], lead)
	if bytes.HasSuffix(lead, []byte(":")) { // grep puts no space after it
		return bytes.TrimSuffix(s.prefix, []byte(" "))
	}
	return s.prefix
}

// isDated reports whether a word is part of a date or a time.
func isDated(word []byte) bool {
	word = bytes.Trim(word, "[](),")
	isKlog := len(word) == len("I1221") && len(bytes.TrimLeft(word[1:], "0123456789")) == 0
	return isClock(word) || isKlog || len(word) == 1 || len(bytes.TrimLeft(word, "0123456789/-.:")) == 0 ||
		len(word) == 3 && precedesLevel(word) && !isDigit(word[0])
}

// appendSteadyWords appends the first words of a line, each with a space, less
// what changes from line to line: times, levels, and the line numbers of grep.
func appendSteadyWords(dst, line []byte) []byte {
	const longest = 256
	for _, word := range leadingWords(line[:min(len(line), longest)]) {
		if file, rest, ok := bytes.Cut(word, []byte(":")); ok && len(dst) == 0 && bytes.ContainsAny(file, "./") && !isClock(word) {
			if after := bytes.TrimLeft(rest, "0123456789"); bytes.HasPrefix(after, []byte(":")) {
				dst, word = append(dst, file...), after
			}
		} else if isDated(word) || levelIn(word) != nil {
			continue
		}
		dst = append(append(dst, word...), ' ')
	}
	return dst
}

// nameInPrefix returns a name for the source that a prefix stands for.
func nameInPrefix(prefix []byte) []byte {
	name := bytes.Trim(prefix, " :[]{}")
	if i := bytes.LastIndexByte(name, '['); i > 0 && len(bytes.TrimLeft(name[i+1:], "0123456789")) == 0 {
		name = name[:i] // a process id
	}
	if len(name) == 0 {
		return nil
	}
	return name
}

// A Set holds records by their Owner.Seq, in a bit each. The zero Set is empty.
type Set struct{ words []uint64 }

// Add puts a record in the set.
func (s *Set) Add(seq uint64) {
	for uint64(len(s.words)) <= seq/64 {
		s.words = append(s.words, 0)
	}
	s.words[seq/64] |= 1 << (seq % 64)
}

// Has reports whether a record is in the set.
func (s *Set) Has(seq uint64) bool {
	return seq/64 < uint64(len(s.words)) && s.words[seq/64]&(1<<(seq%64)) != 0
}
