package hlc

import (
	"strconv"
	"time"

	"github.com/hence/hence/hlc/internal/codec"
	"github.com/hence/hence/hlc/internal/physical"
)

// Header is the name under which a stamp travels: as an HTTP, NATS and Kafka
// header, and as a baggage member. It is matched in any letter case.
const Header = "hlc"

// longestStamp is the most that this clock writes.
const longestStamp = signedLen + maxAgeLen

// The age is the extension "~a.<seconds>". It stands outside the signature, so that
// a release that does not know it can still verify the stamp.
const maxAgeLen = len("~a.9999")

// noAge is the age of a time that this machine's wall clock confirms.
const noAge time.Duration = -1

// Stamp returns [Clock.Now] in wire form: 47 bytes, and then a signature if the clock
// has keys, and an age of up to 7 bytes unless its own wall clock confirms it.
func (c *Clock) Stamp() string {
	ns, age := c.send()
	if c.keys == nil && age == noAge { // as nearly always
		var b [textLen]byte
		c.text.Format(&b, ns)
		return string(b[:])
	}
	var b [longestStamp]byte
	c.text.Format((*[textLen]byte)(b[:]), ns)
	return string(c.extend(&b, age))
}

// AppendStamp appends what [Clock.Stamp] would return to b.
func (c *Clock) AppendStamp(b []byte) []byte {
	var stamp [longestStamp]byte
	ns, age := c.send()
	c.text.Format((*[textLen]byte)(stamp[:]), ns)
	return append(b, c.extend(&stamp, age)...)
}

// extend adds the signature and the age to the timestamp at the start of b.
func (c *Clock) extend(b *[longestStamp]byte, age time.Duration) []byte {
	stamp := b[:textLen]
	if c.keys != nil {
		c.keys.sign(b)
		stamp = b[:signedLen]
	}
	if age != noAge {
		stamp = appendAge(stamp, age)
	}
	return stamp
}

// send returns a timestamp for a message, and its age.
func (c *Clock) send() (ns int64, age time.Duration) {
	if c.coarse.Load() {
		ns = c.tick(0).ns
		if !c.learned.Any() && !c.standsAhead(ns, c.fed.Load()) {
			return ns, noAge
		}
	} else {
		now, ok := c.wall.Estimate(c.wall.Monotonic())
		if !ok {
			now = c.wall.Refresh()
		}
		physicalTime := c.learned.Time(now)
		if ns = c.tick(wholeMicros(physicalTime)).ns; !c.standsAhead(ns, physicalTime) {
			return ns, c.ageOf(ns, now, physicalTime)
		}
		// Look again: a goroutine that was paused after its reading seems to stand ahead.
	}
	now := c.wall.Look()
	if physicalTime := c.learned.Time(now); !c.standsAhead(ns, physicalTime) {
		return ns, c.ageOf(ns, now, physicalTime)
	}
	return ns, physical.MaxAge
}

// ageOf lets the wall clock confirm a timestamp that is within the margin of it, since a
// peer learns no more than the wall clock from that. Stamps do not renew so small a lead,
// and its age would run out the leases of slower machines.
func (c *Clock) ageOf(ns int64, now physical.Reading, physicalTime int64) time.Duration {
	if (physicalTime == now.Wall || wholeMicros(ns)-now.Wall <= int64(c.margin)) && !c.noWall {
		return noAge
	}
	return c.learned.Age(now)
}

// standsAhead reports whether ns is further ahead of physical time than a healthy peer
// and the counter can put it.
func (c *Clock) standsAhead(ns, physicalTime int64) bool {
	return ns-physicalTime-int64(time.Millisecond) > int64(c.margin)
}

func appendAge(stamp []byte, age time.Duration) []byte {
	seconds := (age + time.Second - 1) / time.Second
	stamp = append(stamp, "~a."...)
	if seconds < 10 { // as it mostly is, and strconv would cost a tenth of a stamp
		return append(stamp, '0'+byte(seconds))
	}
	return strconv.AppendUint(stamp, uint64(seconds), 10)
}

// parseAge returns the age of a stamp that has been parsed. A malformed age costs no
// stamp, and confirms nothing.
func parseAge(stamp string) time.Duration {
	age, found := codec.Extension(stamp, 'a')
	if !found {
		return 0
	}
	digits := age[len("a."):]
	if digits == "" || len(digits) > 4 {
		return physical.MaxAge
	}
	seconds := 0
	for _, digit := range []byte(digits) {
		if digit-'0' > 9 {
			return physical.MaxAge
		}
		seconds = seconds*10 + int(digit-'0')
	}
	return time.Duration(seconds) * time.Second
}
