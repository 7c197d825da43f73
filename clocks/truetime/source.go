package truetime

import (
	"errors"
	"time"
)

// ErrUnsynchronized means that nothing bounds the error of the clock.
var ErrUnsynchronized = errors.New("truetime: no bound on the clock's error")

// A Source returns the time and the most by which it can be wrong in either
// direction, or else why it cannot tell. It must be safe for concurrent use.
type Source func() (now time.Time, bound time.Duration, err error)

// Fixed returns the system's wall clock with a bound that you vouch for, at all
// times. Nothing checks it. Fixed panics unless the bound is positive.
func Fixed(bound time.Duration) Source {
	if bound <= 0 {
		panic("truetime.Fixed: the bound must be positive; pass the most by which this machine's clock can be wrong")
	}
	return func() (time.Time, time.Duration, error) { return time.Now(), bound, nil }
}

// Kernel returns the system's wall clock with the bound that the NTP daemon keeps
// in the Linux kernel. It reads that with adjtimex(2), changes nothing, and needs no
// privilege. It fails while the kernel says that the clock is not synchronized, and
// always on other systems.
//
// The bound is as good as the daemon's word. systemd-timesyncd reports an error
// of zero at each poll, which leaves out the delay to its server: use a daemon that
// reports its full error, or wrap this source to add what is missing.
func Kernel() Source { return readKernel }
