package hlc

import (
	"fmt"
	"time"

	"github.com/hence/hence/hlc/internal/physical"
)

// StampVia is for adapters of a store that keeps a counter, such as pgmw. It returns the
// counter's next value as a stamp, with this clock's signature and age.
//
// exchange gets a fresh timestamp and the limit of [WithMaxOffset]. It raises the counter
// to that time, unless the store finds it past the limit, and returns the new value under
// the store's own node id. Its error is returned as it is. The clock then takes the value
// as [Clock.Witness] does.
//
// If either side refuses the other's time, the stamp is still returned, since it has its
// place among the store's other stamps, and [Unordered] is reported.
func (a Adapter) StampVia(exchange func(now Timestamp, limit time.Duration) (Timestamp, error)) (string, error) {
	c := a.clock
	now := c.Now()
	stored, err := exchange(now, c.limit)
	if err != nil {
		return "", err
	}
	if stored.ns <= 0 || stored.node == c.node {
		return "", fmt.Errorf("hlc: a store answered %s with %s; it must return a time after 1970, under a node id of its own", now, stored)
	}
	gap := time.Duration(stored.ns - now.ns)
	if gap < 0 {
		err = fmt.Errorf("%w for the store, so the write's stamp is before what this process did earlier; fix the time on whichever machine is wrong", ErrTooFarAhead)
	} else if gap > 0 {
		_, err = c.Witness(stored)
	}
	_, age := c.send() // the clock has passed the stored time, so what it would send now is no younger
	if err != nil {
		a.Report(Event{Kind: Unordered, Peer: stored.node, Gap: gap, Err: err})
		age = physical.MaxAge
	}
	if gap/2 > c.limit {
		// No two machines within the limit of the store are so far apart. Signed, the
		// stamp could be kept, and used on the fleet when its time comes.
		return string(appendAge([]byte(stored.String()), age)), nil
	}
	var b [longestStamp]byte
	stored.format((*[textLen]byte)(b[:]))
	return string(c.extend(&b, age)), nil
}
