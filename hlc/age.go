package hlc

import (
	"strconv"
	"strings"
	"time"

	"github.com/hence/hence/hlc/internal/physical"
)

// The age is the extension "~a.<seconds>". It stands outside the signature, so that
// a release that does not know it can still verify the stamp.
const maxAgeLen = len("~a.9999")

// noAge is the age of a time that this machine's wall clock vouches for.
const noAge time.Duration = -1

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

// ageOf lets the wall clock vouch for a timestamp that is within the margin of it, since a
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
// stamp, and vouches for nothing.
func parseAge(stamp string) time.Duration {
	age, found := findExtension(stamp[textLen:], 'a')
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

// findExtension returns the first extension that begins with letter, in either case, and a dot.
func findExtension(extensions string, letter byte) (extension string, found bool) {
	for extensions != "" {
		extension, extensions = extensions[1:], ""
		if end := strings.IndexByte(extension, '~'); end >= 0 {
			extension, extensions = extension[:end], extension[end:]
		}
		if len(extension) > 1 && extension[0]|lowerCase == letter && extension[1] == '.' {
			return extension, true
		}
	}
	return "", false
}
