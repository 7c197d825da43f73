package hlc

import "time"

// Reach is [Clock.Now] for an event that is shown at time t, such as a span that was moved.
// The timestamp is not before t, unless t is further ahead of physical time than the
// margin of [WithSkewMargin], or past the limit: the clock then goes only that far. Peers
// take the margin off what they learn, so a t that is stale does not keep a fleet from healing.
func (a Adapter) Reach(t time.Time) Timestamp {
	c := a.clock
	if now := c.Now(); !t.After(time.Unix(0, now.ns)) {
		return now
	}
	now := c.wall.Refresh()
	physicalTime := c.timeAt(now)
	ahead, room := t.Sub(time.Unix(0, physicalTime)), c.margin
	// Each renewal of a lease takes some microseconds back, so a time that was within
	// the margin a moment ago may be just past it.
	if ahead > room && ahead-room < time.Millisecond && physicalTime > now.Wall && !c.learned.Healing(now) {
		room = ahead
	}
	room = min(room, c.limit-time.Duration(max(physicalTime-c.reference(now).Wall, 0)))
	if ahead.Truncate(time.Microsecond) > room { // the counter teaches nothing
		ahead = room
	}
	return c.tick(physicalTime + int64(max(ahead, 0)))
}

// Shift returns how far to move a log record or a span that belongs lead ahead of the wall clock.
// That is lead, unless lead is over the cap of [WithMaxShift], which is reported as [ShiftCapped].
// A clock without a wall clock has no cap.
//
// Shift never waits, so a log handler may call it while it holds a lock.
func (a Adapter) Shift(lead time.Duration) time.Duration {
	c := a.clock
	if lead <= c.maxShift || c.noWall {
		return lead
	}
	// The report is itself a log record over the cap, so a burst of reports would be set off by one record.
	now, capped := c.wall.Look(), &c.events.topics[ShiftCapped]
	if capped.paidTo.Load() > now.Elapsed {
		capped.count.Add(1)
	} else if c.events.record(&Event{Kind: ShiftCapped, Gap: lead}, now) {
		go c.events.deliver()
	}
	return c.maxShift
}
