package hlc

import (
	"fmt"
	"time"
)

// StampVia is for adapters of a store that keeps a counter, such as pgmw. It returns the
// counter's next value as a stamp, with this clock's signature and age.
//
// exchange gets a fresh timestamp and the limit of [WithMaxOffset]. It raises the counter
// to that time or beyond, and returns the new value under the store's own node id. Its
// error is returned as it is.
//
// The clock signs only a time that it has reached itself. So it takes a later one as
// [Clock.Witness] does, and may refuse it with [ErrTooFarAhead]. An earlier time is an
// error too, and so is the clock's own node id.
func (a Adapter) StampVia(exchange func(now Timestamp, limit time.Duration) (Timestamp, error)) (string, error) {
	c := a.clock
	now := c.Now()
	stored, err := exchange(now, c.limit)
	switch {
	case err != nil:
		return "", err
	case stored.ns < now.ns || stored.node == c.node:
		return "", fmt.Errorf("hlc: a store answered %s with %s; it must return that time or a later one, under a node id of its own", now, stored)
	case stored.ns > now.ns:
		if _, err := c.Witness(stored); err != nil {
			return "", err
		}
	}
	// The clock has passed the stored time, so what it would send now is no younger.
	_, age := c.send()
	var b [longestStamp]byte
	stored.format((*[textLen]byte)(b[:]))
	return string(c.extend(&b, age)), nil
}
