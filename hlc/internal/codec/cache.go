package codec

import (
	"sync/atomic"
)

// Cache holds the parts of one clock's text form that seldom change. Nearly all
// stamps that it sends and receives lie in its present minute, and then need no calendar.
type Cache struct {
	node [NodeLen]byte

	// start only rises, but for being negative while the words are replaced. So a reader
	// that finds it unchanged has read words that belong to it.
	start       atomic.Int64
	date, clock atomic.Uint64
}

// Start sets the node id of the clock.
func (c *Cache) Start(node uint64) { PutNode(&c.node, node) }

func (c *Cache) load() (m minute, ok bool) {
	m = minute{start: c.start.Load()}
	m.date, m.clock = c.date.Load(), c.clock.Load()
	return m, m.start > 0 && c.start.Load() == m.start
}

// advance returns the minute of ns, one of the clock's own times, and keeps it if it is new.
func (c *Cache) advance(ns int64) minute {
	m := minuteOf(ns)
	if old := c.start.Load(); 0 <= old && old < m.start && c.start.CompareAndSwap(old, -1) {
		c.date.Store(m.date)
		c.clock.Store(m.clock)
		c.start.Store(m.start)
	}
	return m
}

// Format is [Format] for the clock's own timestamps.
func (c *Cache) Format(b *[Len]byte, ns int64) {
	m, ok := c.load()
	if !ok || uint64(ns-m.start) >= nanosPerMinute {
		m = c.advance(ns)
	}
	putTime(b, m, ns)
	*(*[NodeLen]byte)(b[nodeAt:]) = c.node
}

// Follow keeps the minute up to date in a clock that only receives.
func (c *Cache) Follow(ns int64) {
	if ns-c.start.Load() >= nanosPerMinute {
		c.advance(ns)
	}
}

// Parse reads a bare timestamp of the present minute. Anything else is for [Parse].
func (c *Cache) Parse(s string) (ns int64, node uint64, ok bool) {
	m, ok := c.load()
	if !ok || len(s) != Len || Word(s) != m.date || Word(s[8:]) != m.clock {
		return 0, 0, false
	}
	ns, node, problem := parseFromSecond(s)
	return m.start + ns, node, problem == ""
}
