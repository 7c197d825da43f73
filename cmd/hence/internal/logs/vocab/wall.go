package vocab

import (
	"bytes"
	"strconv"
	"time"

	"github.com/hence/hence/cmd/hence/internal/logs/syntax"
)

// A Wall is a reading of a wall clock, as a logger wrote it. It is zero if there is none.
type Wall struct {
	time.Time
	Zoneless  bool          // it named no zone, and was read as UTC
	Precision time.Duration // the unit of its last digit, so the clock showed up to that much more
}

// ParseWall reads a time as loggers write it. It returns zero for anything
// else, such as a duration in a field called "time".
func ParseWall(b []byte) (w Wall) {
	const shortest, longest = len("1797848100"), 64
	if len(b) < shortest || len(b) > longest {
		return Wall{}
	}
	if syntax.IsDigit(b[0]) && b[4] != '-' && b[4] != '/' && b[2] != ' ' {
		w = parseEpoch(string(b))
	} else {
		w = parseDate(b)
		w.Precision = time.Second
	}
	if point := max(bytes.IndexByte(b, '.'), bytes.IndexByte(b, ',')); point >= 0 {
		w.Precision = precisionOf(b[point+1:], w.Precision)
	}
	const year2201 = 7_289_654_400
	if w.Unix() < 0 || w.Unix() >= year2201 {
		return Wall{}
	}
	return w
}

// precisionOf returns the unit of the last digit of a fraction of unit. One or two digits
// are taken as milliseconds without their trailing zeros, which is how Go writes them.
func precisionOf(fraction []byte, unit time.Duration) time.Duration {
	precision := unit
	for i := 0; i < len(fraction) && syntax.IsDigit(fraction[i]); i++ {
		unit /= 10
		precision = min(max(unit, 1), time.Millisecond)
	}
	return precision
}

// parseEpoch reads seconds, milliseconds, microseconds or nanoseconds since
// 1970. Between 1973 and 2200 their magnitudes do not overlap.
func parseEpoch(s string) Wall {
	f, err := strconv.ParseFloat(s, 64)
	if err != nil || f < 1e8 || f > 8e18 {
		return Wall{}
	}
	unit := time.Second
	for limit := 1e11; f >= limit && unit > 1; limit *= 1e3 {
		unit /= 1e3
	}
	if n, err := strconv.ParseInt(s, 10, 64); err == nil && f*float64(unit) < 8e18 {
		return Wall{Time: time.Unix(0, n*int64(unit)), Precision: unit}
	}
	return Wall{Time: time.UnixMicro(int64(f*float64(unit)/1e3 + 0.5)), Precision: unit} // a float64 holds no more than that
}

func parseDate(b []byte) (w Wall) {
	if w.UnmarshalText(b) == nil {
		return w
	}
	s := string(b)
	if syntax.IsDigit(s[0]) && len(s) > 11 && s[4] == s[7] && s[2] != ' ' {
		s = s[:4] + "-" + s[5:7] + "-" + s[8:10] + " " + s[11:]
	}
	const date = time.DateTime // Parse takes any fraction after the seconds
	for _, layout := range []string{
		date, date + "Z0700", date + "Z07:00", date + "Z07", date + " Z0700", date + " Z07:00",
		date + " -0700 MST", date + " UTC", time.RFC1123Z, "Mon, 02 Jan 2006 15:04:05 GMT", time.RubyDate,
	} {
		if t, err := time.Parse(layout, s); err == nil {
			return Wall{Time: t, Zoneless: layout == date}
		}
	}
	return Wall{}
}
