package itc

// An event tree gives a count to every point of the interval [0, 1). A node
// without children is flat: it has one count throughout. Trees are immutable.
//
// The paper stores each count relative to its parent's. Here they are absolute,
// so that no operation adds counts and risks an overflow, and unchanged subtrees
// are shared.
type event struct {
	left, right *event
	low, high   uint64 // the least and the greatest count
	size        int    // nodes that have children
}

func flat(count uint64) *event { return &event{low: count, high: count} }

// branch builds a tree in normal form.
func branch(left, right *event) *event {
	low, high := min(left.low, right.low), max(left.high, right.high)
	if low == high {
		return left
	}
	return &event{left, right, low, high, 1 + left.size + right.size}
}

// halves returns the two halves of e, which for a flat tree are e itself.
func (e *event) halves() (left, right *event) {
	if e.left == nil {
		return e, e
	}
	return e.left, e.right
}

// with returns e itself if the halves are those that it has.
func (e *event) with(left, right *event) *event {
	if left == e.left && right == e.right {
		return e
	}
	return branch(left, right)
}

// exceeds reports whether a is above b anywhere.
func exceeds(a, b *event) bool {
	switch {
	case a == b || a.high <= b.low:
		return false
	case a.high > b.high || a.low > b.low:
		return true
	}
	al, ar := a.halves()
	bl, br := b.halves()
	return exceeds(al, bl) || exceeds(ar, br)
}

// join returns the greater count at every point.
func join(a, b *event) *event {
	switch {
	case a == b || b.high <= a.low:
		return a
	case a.high <= b.low:
		return b
	}
	al, ar := a.halves()
	bl, br := b.halves()
	return a.with(join(al, bl), join(ar, br))
}

// tick raises e somewhere within i, preferring a way that simplifies the tree.
func tick(i *id, e *event) *event {
	if filled := fill(i, e); filled != e {
		return filled
	}
	grown, _ := grow(i, e)
	return grown
}

// fill levels the parts of e that i owns, up to counts that e has already.
// It returns e itself if there is nothing to level.
func fill(i *id, e *event) *event {
	switch {
	case i == nil || e.left == nil:
		return e
	case i.whole():
		return flat(e.high)
	}
	left, right := fill(i.left, e.left), fill(i.right, e.right)
	if i.left.whole() && left.high < right.low {
		left = flat(right.low)
	}
	if i.right.whole() && right.high < left.low {
		right = flat(left.low)
	}
	return e.with(left, right)
}

// grow adds one to a part of e that i owns: that which needs the fewest new nodes,
// and of those the shallowest. It relies on fill having found nothing to level.
func grow(i *id, e *event) (grown *event, cost int) {
	if i.whole() {
		return flat(e.high + 1), 0
	}
	cost = 1
	if e.left == nil {
		cost += maxDepth // a new node outweighs any depth
	}
	left, right := e.halves()
	var grownLeft, grownRight *event
	var leftCost, rightCost int
	if i.left != nil {
		grownLeft, leftCost = grow(i.left, left)
	}
	if i.right != nil {
		grownRight, rightCost = grow(i.right, right)
	}
	if grownRight == nil || grownLeft != nil && leftCost < rightCost {
		return branch(grownLeft, right), cost + leftCost
	}
	return branch(left, grownRight), cost + rightCost
}
