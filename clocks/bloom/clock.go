// Package bloom provides Bloom clocks (Ramabaja, 2019), whose size does not depend
// on the number of nodes. Each event raises a few of a fixed number of counters,
// chosen by a hash.
//
// Concurrent is always true. Before, After and Equal may be false, when the later
// event's counters cover the earlier one's by accident;
// [Timestamp.FalsePositiveRate] estimates how likely that is. The chance grows
// with the number of events between the two, so a Bloom clock suits events that
// are close together. For exact answers use package vector or itc.
package bloom

import (
	"fmt"
	"slices"
	"sync"

	"github.com/hence/hence/clocks"
	"github.com/hence/hence/clocks/internal/counter"
	"github.com/hence/hence/hlc"
)

const (
	minCells  = 16
	maxCells  = 4096
	maxHashes = 8
)

// An Option configures a [Clock]. All clocks of a system need the same options.
type Option func(*config)

type config struct{ cells, hashes int }

// WithCells sets the number of counters, from 16 to 4,096. The default is 128. Each
// adds about a byte to a timestamp, and lets it tell apart events further from each other.
func WithCells(n int) Option {
	if n < minCells || n > maxCells {
		panic(fmt.Sprintf("bloom.WithCells: got %d; choose from %d to %d", n, minCells, maxCells))
	}
	return func(c *config) { c.cells = n }
}

// WithHashes sets how many counters an event raises, from 1 to 8. The default is 2.
// More are surer about events close together, and fill the counters sooner.
func WithHashes(n int) Option {
	if n < 1 || n > maxHashes {
		panic(fmt.Sprintf("bloom.WithHashes: got %d; choose from 1 to %d", n, maxHashes))
	}
	return func(c *config) { c.hashes = n }
}

// A Clock gives a [Timestamp] to each event of one node. It is safe for concurrent use.
type Clock struct {
	node hlc.NodeID

	mu     sync.Mutex
	events uint64
	last   Timestamp
}

// New returns a clock for node, which seeds the hash and must differ between clocks.
// To carry on after a restart, pass the last timestamp issued to [Clock.Update].
func New(node hlc.NodeID, opts ...Option) *Clock {
	cfg := config{cells: 128, hashes: 2}
	for _, opt := range opts {
		opt(&cfg)
	}
	return &Clock{node: node, last: Timestamp{make([]uint64, cfg.cells), cfg.hashes}}
}

// Node returns the id that seeds the clock's hash.
func (c *Clock) Node() hlc.NodeID { return c.node }

// Now records a local event or a send, and returns its timestamp.
func (c *Clock) Now() Timestamp {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.tick(slices.Clone(c.last.cells))
}

// Update records the receipt of remote, and returns the timestamp of that event.
// It fails with clocks.ErrTooFarAhead on a forged counter, and with
// clocks.ErrMalformed if remote comes from a clock with other options. On error the
// clock is untouched.
func (c *Clock) Update(remote Timestamp) (Timestamp, error) {
	if remote.IsZero() {
		return c.Now(), nil
	}
	if err := counter.Check(slices.Max(remote.cells)); err != nil {
		return Timestamp{}, err
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	if !c.last.sameShape(remote) {
		return Timestamp{}, fmt.Errorf("%w: Bloom timestamp with %d cells and %d hashes, where this clock has %d and %d; give all clocks the same options",
			clocks.ErrMalformed, len(remote.cells), remote.hashes, len(c.last.cells), c.last.hashes)
	}
	cells := slices.Clone(c.last.cells)
	for i, n := range remote.cells {
		cells[i] = max(cells[i], n)
	}
	return c.tick(cells), nil
}

// Peek returns the timestamp of the latest event, without recording one.
func (c *Clock) Peek() Timestamp {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.last
}

// tick raises distinct cells, drawn from a SplitMix64 stream that depends only on
// the node and the number of the event. The golden file pins the result.
func (c *Clock) tick(cells []uint64) Timestamp {
	const increment = 0x9e3779b97f4a7c15
	c.events++
	state := mix(mix(uint64(c.node)) + c.events)
	raised := make([]uint64, 0, maxHashes)
	for len(raised) < c.last.hashes {
		state += increment
		if i := mix(state) % uint64(len(cells)); !slices.Contains(raised, i) {
			raised = append(raised, i)
			cells[i]++
		}
	}
	c.last.cells = cells
	return c.last
}

// mix is the output function of SplitMix64 (Steele, Lea and Flood, 2014). The
// standard library's fast hash, maphash, differs between processes by design.
func mix(z uint64) uint64 {
	z = (z ^ z>>30) * 0xbf58476d1ce4e5b9
	z = (z ^ z>>27) * 0x94d049bb133111eb
	return z ^ z>>31
}
