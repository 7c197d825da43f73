package itc

import (
	"fmt"
	"math/bits"

	"github.com/hence/hence/clocks"
)

// After its first byte an encoding is a string of bits, most significant first,
// padded with zeros:
//
//	id     = 0 0 (nothing) | 0 1 (all) | 1 id id
//	event  = 0 number | 1 number event event   the least count, less the parent's
//	number = as many ones as it has bits, a zero, then its bits but the first

type writer struct {
	data []byte
	free int // unused bits of the last byte
}

func (w *writer) bit(set bool) {
	if w.free == 0 {
		w.data, w.free = append(w.data, 0), 8
	}
	w.free--
	if set {
		w.data[len(w.data)-1] |= 1 << w.free
	}
}

func (w *writer) number(n uint64) {
	width := bits.Len64(n)
	for range width {
		w.bit(true)
	}
	w.bit(false)
	for i := width - 2; i >= 0; i-- {
		w.bit(n>>i&1 == 1)
	}
}

func (w *writer) id(i *id) {
	if i == nil || i.whole() {
		w.bit(false)
		w.bit(i != nil)
		return
	}
	w.bit(true)
	w.id(i.left)
	w.id(i.right)
}

func (w *writer) event(e *event, base uint64) {
	w.bit(e.left != nil)
	w.number(e.low - base)
	if e.left != nil {
		w.event(e.left, e.low)
		w.event(e.right, e.low)
	}
}

// A reader yields zero bits from its first error on. They end every production of
// the grammar, so callers need to check only once, with finish.
type reader struct {
	data     []byte
	next     int // in bits
	branches int // of the tree being read
	err      error
}

func (r *reader) fail(kind error, why string) {
	if r.err == nil {
		r.err = fmt.Errorf("%w: itc encoding %s", kind, why)
	}
}

func (r *reader) bit() bool {
	if r.next == 8*len(r.data) {
		r.fail(clocks.ErrMalformed, "is cut off; pass all that was marshaled")
	}
	if r.err != nil {
		return false
	}
	set := r.data[r.next/8]<<(r.next%8)&0x80 != 0
	r.next++
	return set
}

func (r *reader) number() uint64 {
	width := 0
	for r.bit() {
		if width++; width > 64 {
			r.fail(clocks.ErrMalformed, "has a count of more than 64 bits")
		}
	}
	if width == 0 {
		return 0
	}
	n := uint64(1)
	for range width - 1 {
		n <<= 1
		if r.bit() {
			n |= 1
		}
	}
	return n
}

// hasChildren reads whether the node at depth has children, and enforces the limits.
func (r *reader) hasChildren(depth int) bool {
	if !r.bit() {
		return false
	}
	if r.branches++; r.branches > maxBranches {
		r.fail(clocks.ErrTooLarge, fmt.Sprintf("has more than %d branches", maxBranches))
	}
	if depth == maxDepth {
		r.fail(clocks.ErrTooLarge, fmt.Sprintf("is more than %d levels deep", maxDepth))
	}
	return r.err == nil
}

func (r *reader) id(depth int) *id {
	if !r.hasChildren(depth) {
		if r.bit() {
			return wholeID()
		}
		return nil
	}
	i := halves(r.id(depth+1), r.id(depth+1))
	if i == nil || i.whole() {
		r.fail(clocks.ErrMalformed, "has an id that is not in normal form")
	}
	return i
}

func (r *reader) event(depth int, base uint64) *event {
	hasChildren := r.hasChildren(depth)
	low, carry := bits.Add64(base, r.number(), 0)
	if carry != 0 {
		r.fail(clocks.ErrMalformed, "has counts that add up to more than 64 bits")
	}
	if !hasChildren {
		return flat(low)
	}
	e := branch(r.event(depth+1, low), r.event(depth+1, low))
	if e.left == nil || e.low != low {
		r.fail(clocks.ErrMalformed, "has events that are not in normal form")
	}
	return e
}

func (r *reader) finish() error {
	rest := 8*len(r.data) - r.next
	if rest >= 8 || rest > 0 && r.data[len(r.data)-1]&(1<<rest-1) != 0 {
		r.fail(clocks.ErrMalformed, "has data after its end")
	}
	return r.err
}
