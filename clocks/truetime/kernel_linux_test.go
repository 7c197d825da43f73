package truetime

import (
	"syscall"
	"testing"
	"time"
)

func TestKernelStates(t *testing.T) {
	const (
		timeInsert = 1
		midnight   = 1483228800
		noon       = midnight - 12*3600
		us         = time.Microsecond
	)
	at := func(sec int32) syscall.Timeval {
		return syscall.NsecToTimeval(int64(sec)*int64(time.Second) + int64(250*us))
	}
	for what, c := range map[string]struct {
		state           int
		tx              syscall.Timex
		fraction, bound time.Duration // no bound: an error
	}{
		"synchronized":      {timeOK, syscall.Timex{Time: at(noon), Maxerror: 3000}, 250 * us, 3501 * us},
		"slewing":           {timeOK, syscall.Timex{Time: at(noon), Offset: -2000}, 250 * us, 2501 * us},
		"in nanoseconds":    {timeOK, syscall.Timex{Time: at(noon), Maxerror: 3000, Offset: 2000, Status: statusNano}, 250, 3502*us + 1},
		"ordinary midnight": {timeOK, syscall.Timex{Time: at(midnight)}, 250 * us, 501 * us},
		"leap announced":    {timeInsert, syscall.Timex{Time: at(noon)}, 250 * us, 501 * us},
		"leap at hand":      {timeInsert, syscall.Timex{Time: at(midnight - 1)}, 250 * us, time.Second + 501*us},
		"error state":       {state: timeError},
		"unsynchronized":    {tx: syscall.Timex{Status: statusUnsync}},
		"daemon long gone":  {tx: syscall.Timex{Maxerror: 16_000_000}},
	} {
		now, bound, err := interpret(c.state, &c.tx)
		if (err != nil) != (c.bound == 0) || bound != c.bound || time.Duration(now.Nanosecond()) != c.fraction {
			t.Errorf("%s: got %v ± %v, %v; want a bound of %v", what, now, bound, err, c.bound)
		}
	}
}
