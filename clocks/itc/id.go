package itc

// An id is the part of the interval [0, 1) that a clock owns. nil owns nothing,
// an id without children owns all, and any other owns what its children own of
// the two halves. Ids are immutable.
type id struct {
	left, right *id
	size        int // nodes that have a child
	depth       int
}

func wholeID() *id { return &id{} }

func (i *id) whole() bool { return i != nil && i.size == 0 }

// halves builds an id in normal form.
func halves(left, right *id) *id {
	if left == nil && right == nil || left.whole() && right.whole() {
		return left
	}
	i := &id{left: left, right: right, size: 1}
	for _, child := range []*id{left, right} {
		if child != nil {
			i.size += child.size
			i.depth = max(i.depth, child.depth+1)
		}
	}
	return i
}

// split divides an id that owns something into two that do.
func (i *id) split() (a, b *id) {
	switch {
	case i.whole():
		return halves(i, nil), halves(nil, i)
	case i.left == nil:
		a, b = i.right.split()
		return halves(nil, a), halves(nil, b)
	case i.right == nil:
		a, b = i.left.split()
		return halves(a, nil), halves(b, nil)
	}
	return halves(i.left, nil), halves(nil, i.right)
}

// sum unites two ids, and reports false if they overlap.
func sum(a, b *id) (*id, bool) {
	switch {
	case a == nil:
		return b, true
	case b == nil:
		return a, true
	case a.whole() || b.whole():
		return nil, false
	}
	left, leftOK := sum(a.left, b.left)
	right, rightOK := sum(a.right, b.right)
	return halves(left, right), leftOK && rightOK
}
