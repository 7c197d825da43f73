// Package logstamp holds what is done alike to log records and spans.
package logstamp

import (
	"time"

	"github.com/hence/hence/hlc"
)

const (
	// ShiftField names the nanoseconds by which a record or a span was moved: its new
	// time less the machine's own.
	ShiftField = "hlc_shift_ns"

	// leastShift is far more than lies between a logger's reading of the time and ours.
	leastShift = time.Millisecond
)

// Texts returns the text forms of a clock's timestamp and of its cause, in one allocation.
// The second is empty if there is no cause.
func Texts(stamp, cause hlc.Timestamp) (string, string) {
	if cause.IsZero() {
		return stamp.String(), ""
	}
	var room [128]byte
	first, _ := stamp.AppendText(room[:0]) // a clock issues nothing before 1970
	both, err := cause.AppendText(first)
	if err != nil {
		return stamp.String(), cause.String()
	}
	text := string(both)
	return text[:len(first)], text[len(first):]
}

// Time returns the time for a record that has stamp and that its logger dated own. The
// shift is the value for ShiftField, or zero if it is too small to keep.
func Time(clock *hlc.Clock, stamp hlc.Timestamp, own time.Time) (at time.Time, shift time.Duration) {
	at = time.Unix(0, stamp.UnixNano()).In(own.Location())
	if time.Duration(stamp.UnixNano()-own.UnixNano()).Abs() < leastShift {
		return at, 0
	}
	wall := wallTime(clock, own)
	at = wall.Add(clock.Adapter().Shift(at.Sub(wall))).In(own.Location())
	if shift = at.Sub(own); shift.Abs() < leastShift {
		return at, 0
	}
	return at, shift
}

// wallTime returns the earlier of the clock's reading and the logger's, unless own is so
// old that it must be the date of something else.
func wallTime(clock *hlc.Clock, own time.Time) time.Time {
	wall := clock.Adapter().WallTime()
	if own.Before(wall) && wall.Sub(own) < time.Hour {
		return own.Round(0)
	}
	return wall
}
