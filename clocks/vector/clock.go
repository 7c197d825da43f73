package vector

import (
	"slices"
	"sync"
)

// A Clock gives a [Vector] to each event of one node. It is safe for concurrent use.
type Clock struct {
	node string

	mu      sync.Mutex
	last    Vector
	dropped map[string]bool
}

// New returns a clock for node, a name that no other clock may count under.
// A restarted process either takes a new name, or passes the last vector that it
// issued to [Clock.Update] before anything else: counting from zero under an old
// name makes new events look like old ones.
//
// New panics unless the name is 1 to 255 bytes of UTF-8.
func New(node string) *Clock {
	if _, err := (Vector{}).Tick(node); err != nil {
		panic("vector.New: " + err.Error())
	}
	return &Clock{node: node, dropped: map[string]bool{}}
}

// Node returns the name that the clock counts under.
func (c *Clock) Node() string { return c.node }

// Now records a local event or a send, and returns its vector.
func (c *Clock) Now() Vector {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.last = c.last.clone().tick(c.node)
	return c.last
}

// Update records the receipt of remote, and returns the vector of that event.
// It fails with clocks.ErrTooFarAhead on a forged counter, and with
// clocks.ErrTooLarge if the clock would pass 10,000 nodes. On error the clock is
// untouched.
func (c *Clock) Update(remote Vector) (Vector, error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	next, err := c.last.Merge(remote).drop(c.dropped).checkAndTick(c.node)
	if err == nil {
		c.last = next
	}
	return next, err
}

// Peek returns the vector of the latest event, without recording one.
func (c *Clock) Peek() Vector {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.last
}

// Drop removes the entries of nodes that have left for good. The clock remembers
// their names, so that a peer that still lists them does not bring them back.
//
// Events of those nodes can no longer be placed. To compare a vector that still
// lists them with one that does not, apply [Vector.Without] to it first.
// Drop panics if given the clock's own node.
func (c *Clock) Drop(nodes ...string) {
	if slices.Contains(nodes, c.node) {
		panic("vector.Clock.Drop: a clock cannot drop its own node; drop it on the nodes that remain")
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	for _, node := range nodes {
		c.dropped[node] = true
	}
	c.last = c.last.clone().drop(c.dropped)
}
