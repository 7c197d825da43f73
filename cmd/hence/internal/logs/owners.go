package logs

import "github.com/hence/hence/hlc"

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
}

// of returns the owner of e. seq is the number of the latest record.
func (o *owners) of(e *Entry, seq uint64) Owner {
	ofSource := o.bySource[string(e.Source)]
	switch {
	case e.Header:
		return Owner{} // so that it stands above all rows
	case !e.Stamped() && ofSource != nil:
		return *ofSource
	case !e.Stamped():
		return o.last
	}
	if o.last = (Owner{e.Stamp, seq}); ofSource != nil {
		*ofSource = o.last
	} else if len(e.Source) > 0 {
		if o.bySource == nil || len(o.bySource) == maxSources {
			o.bySource = map[string]*Owner{}
		}
		o.bySource[string(e.Source)] = &Owner{e.Stamp, seq}
	}
	return o.last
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

// Remove takes a record out of the set.
func (s *Set) Remove(seq uint64) {
	if s.Has(seq) {
		s.words[seq/64] &^= 1 << (seq % 64)
	}
}

// Has reports whether a record is in the set.
func (s *Set) Has(seq uint64) bool {
	return seq/64 < uint64(len(s.words)) && s.words[seq/64]&(1<<(seq%64)) != 0
}
