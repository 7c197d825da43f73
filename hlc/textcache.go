package hlc

import (
	"sync/atomic"
)

// textCache holds the parts of one clock's text form that seldom change. Nearly all
// stamps that it sends and receives lie in its present minute, and then need no calendar.
type textCache struct {
	node [nodeLen]byte

	// start only rises, but for being negative while the words are replaced. So a reader
	// that finds it unchanged has read words that belong to it.
	start       atomic.Int64
	date, clock atomic.Uint64
}

func (c *textCache) load() (m minute, ok bool) {
	m = minute{start: c.start.Load()}
	m.date, m.clock = c.date.Load(), c.clock.Load()
	return m, m.start > 0 && c.start.Load() == m.start
}

// advance returns the minute of ns, one of the clock's own times, and keeps it if it is new.
func (c *textCache) advance(ns int64) minute {
	m := minuteOf(ns)
	if old := c.start.Load(); 0 <= old && old < m.start && c.start.CompareAndSwap(old, -1) {
		c.date.Store(m.date)
		c.clock.Store(m.clock)
		c.start.Store(m.start)
	}
	return m
}

// format is [Timestamp.format] for the clock's own timestamps.
func (c *textCache) format(b *[textLen]byte, ns int64) {
	m, ok := c.load()
	if !ok || uint64(ns-m.start) >= nanosPerMinute {
		m = c.advance(ns)
	}
	putTime(b, m, ns)
	*(*[nodeLen]byte)(b[nodeAt:]) = c.node
}

// follow keeps the minute up to date in a clock that only receives.
func (c *textCache) follow(ns int64) {
	if ns-c.start.Load() >= nanosPerMinute {
		c.advance(ns)
	}
}

// parse reads a bare timestamp of the present minute. Anything else is for [parseStamp].
func (c *textCache) parse(s string) (t Timestamp, ok bool) {
	m, ok := c.load()
	if !ok || len(s) != textLen || word(s) != m.date || word(s[8:]) != m.clock {
		return t, false
	}
	ns, node, problem := parseFromSecond(s)
	return Timestamp{m.start + ns, node}, problem == ""
}
