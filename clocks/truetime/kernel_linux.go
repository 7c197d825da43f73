package truetime

import (
	"errors"
	"fmt"
	"syscall"
	"time"
)

// From linux/timex.h.
const (
	timeOK    = 0 // the states between these two surround a leap second
	timeError = 5

	statusUnsync = 0x0040
	statusNano   = 0x2000

	// The kernel stops counting the error here.
	errorCeiling = 16 * time.Second

	// The kernel adds this to the error at the end of each second, so up to as much
	// has built up and is not yet counted.
	driftPerSecond = 500 * time.Microsecond
)

func readKernel() (time.Time, time.Duration, error) {
	var tx syscall.Timex // with no mode set, the call only reads
	state, err := syscall.Adjtimex(&tx)
	if err != nil {
		return time.Time{}, 0, fmt.Errorf("adjtimex: %w; allow the call in the sandbox, or use truetime.Fixed", err)
	}
	return interpret(state, &tx)
}

// interpret takes the time from tx too, so that time and bound are one reading.
func interpret(state int, tx *syscall.Timex) (time.Time, time.Duration, error) {
	maxError := time.Duration(tx.Maxerror) * time.Microsecond
	if state == timeError || tx.Status&statusUnsync != 0 || maxError >= errorCeiling {
		return time.Time{}, 0, errors.New("the kernel says that its clock is not synchronized; run an NTP daemon that tells the kernel (chrony needs rtcsync), or use truetime.Fixed")
	}
	unit := time.Microsecond
	if tx.Status&statusNano != 0 {
		unit = time.Nanosecond
	}
	now := time.Unix(0, 0).Add(time.Duration(tx.Time.Sec)*time.Second + time.Duration(tx.Time.Usec)*unit)

	// An offset that is still being slewed away is an error too, and not every
	// daemon counts it in maxerror.
	bound := maxError + (time.Duration(tx.Offset) * unit).Abs() + driftPerSecond + unit

	// Unix time repeats or skips a second at the midnight of a leap.
	if state != timeOK && now.Sub(now.Round(24*time.Hour)).Abs() <= bound+2*time.Second {
		bound += time.Second
	}
	return now, bound, nil
}
