package gating

import (
	"cmp"
	"time"

	"github.com/hence/hence/hlc"
)

// longestStream is the least time that a handler has to store its write after flushing its response.
const longestStream = 15 * time.Minute

// A start is when a pass began, told in each way that can prove a write to be earlier.
type start struct {
	number uint64 // from 1
	at     time.Time
	clock  *hlc.Clock // nil if no caller had one
	wall   time.Time  // by clock; its own wall clock, since a peer may have pushed it ahead of a writer
}

// covers reports whether all writes were stored before the pass began, which is when a pass
// covers them. They have been through see.
func (g *Gate) covers(s *start, writes []Write) bool {
	for _, w := range writes {
		if !w.at.IsZero() && (s == nil || !g.precedes(w, s)) {
			return false
		}
	}
	return true
}

func (g *Gate) precedes(w Write, s *start) bool {
	switch {
	case w.key != 0 && w.seenAt < s.number:
		return true
	case w.age > 0 && s.within(w.age-time.Second): // browsers and curl count whole seconds
		return true
	case s.clock == nil || s.wall.After(s.clock.Adapter().WallTime()): // it was wrong then, and has been set back
		return false
	}
	older := time.Duration(s.wall.UnixNano() - w.at.UnixNano())
	return g.Clock != nil && older > g.Bound || w.lasting && older > s.clock.Adapter().Limit() && (w.key != 0 || older > longestStream)
}

// within asks the wall clock too, since the monotonic one stands while a machine is suspended.
func (s *start) within(d time.Duration) bool {
	now := time.Now()
	return now.Sub(s.at) < d && now.Round(0).Sub(s.at) < d
}

func (g *Gate) clockOf(caller Caller) *hlc.Clock { return cmp.Or(g.Clock, caller.Clock) }

// generation is the number of cookies after which the gate forgets those of the generation
// before. A cookie that was forgotten only waits once more.
const generation = 1 << 14

// see notes in each write how many passes had begun when the gate first saw its cookie.
func (g *Gate) see(writes []Write) {
	for i, w := range writes {
		if w.key != 0 {
			writes[i].seenAt = g.firstSeen(w.key)
		}
	}
}

// settle remembers cookies that the pass which began at s covers by their age, since that reason will lapse.
func (g *Gate) settle(s *start, writes []Write) {
	for _, w := range writes {
		if w.key != 0 && w.seenAt >= s.number {
			g.mu.Lock()
			g.seen[w.key] = 0
			g.mu.Unlock()
		}
	}
}

func (g *Gate) firstSeen(key uint64) uint64 {
	g.mu.Lock()
	defer g.mu.Unlock()
	seenAt, known := g.seen[key]
	if known {
		return seenAt
	}
	if seenAt, known = g.seenBefore[key]; !known {
		seenAt = g.begun
	}
	if g.seen == nil || len(g.seen) >= generation {
		g.seen, g.seenBefore = map[uint64]uint64{}, g.seen
	}
	g.seen[key] = seenAt
	return seenAt
}
