package hlc

import "time"

// WallTime reads the machine's own wall clock, or the [Source] that stands for it.
// Unlike a timestamp, it owes nothing to peers, and it can go back. Under
// [WithoutWallClock] it counts from 1970.
func (c *Clock) WallTime() time.Time { return time.Unix(0, c.wall.Fresh().Wall) }

// HasWallClock reports whether the clock was made without [WithoutWallClock].
func (c *Clock) HasWallClock() bool { return !c.noWall }
