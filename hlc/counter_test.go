package hlc_test

import (
	"testing"
	"time"

	"github.com/hence/hence/hlc"
)

// Within one microsecond only the counter orders events. Each way in has a shortcut for a
// peer that it has just heard, so each gets the same peer's stamps again and again.
func TestEveryWayInFollowsTheCounter(t *testing.T) {
	for name, receive := range map[string]func(*hlc.Clock, hlc.Timestamp) hlc.Timestamp{
		"Receive":          func(c *hlc.Clock, ts hlc.Timestamp) hlc.Timestamp { return c.Receive(ts.String()).Local },
		"Receive with age": func(c *hlc.Clock, ts hlc.Timestamp) hlc.Timestamp { return c.Receive(ts.String() + "~a.1").Local },
		"Receive of two": func(c *hlc.Clock, ts hlc.Timestamp) hlc.Timestamp {
			return c.Receive(ts.String(), at(0).String()).Local
		},
		"Update":  func(c *hlc.Clock, ts hlc.Timestamp) hlc.Timestamp { local, _ := c.Update(ts); return local },
		"Witness": func(c *hlc.Clock, ts hlc.Timestamp) hlc.Timestamp { local, _ := c.Witness(ts); return local },
	} {
		for _, wall := range []time.Duration{0, 1, 500, 999} {
			for _, counter := range []time.Duration{0, 1, 499, 500, 501, 999, 1000} {
				r := newRig()
				r.Stamp()
				for micro := time.Microsecond; micro < 20*time.Microsecond; micro += 5 * time.Microsecond {
					now, _ := r.time.Read()
					r.time.Advance(epoch.Add(micro + wall).Sub(now))
					if got := since(receive(r.Clock, at(micro+counter))); got != micro+counter+1 {
						t.Errorf("%s at %v of a stamp at %v gave %v", name, micro+wall, micro+counter, got)
					}
				}
			}
		}
	}
}
