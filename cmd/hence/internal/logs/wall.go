package logs

import (
	"strconv"
	"time"
)

// Wall is a reading of the wall clock, as a logger wrote it.
type Wall struct {
	time.Time
	Zoneless bool // it named no zone, and was read as UTC
}

// parseWall reads a time as loggers write it. It returns zero for anything
// else, such as a duration in a field called "time".
func parseWall(b []byte) Wall {
	const shortest, longest = len("1797848100"), 64
	if len(b) < shortest || len(b) > longest {
		return Wall{}
	}
	var w Wall
	if isDigit(b[0]) && b[4] != '-' && b[4] != '/' && b[2] != ' ' {
		w.Time = parseEpoch(b)
	} else if w.UnmarshalText(b) != nil {
		w = parseDate(string(b))
	}
	if y := w.Year(); y < 1970 || y > 2200 {
		return Wall{}
	}
	return w
}

// parseEpoch reads seconds, milliseconds, microseconds or nanoseconds since
// 1970. Between 1973 and 2200 their magnitudes do not overlap.
func parseEpoch(b []byte) time.Time {
	f, err := strconv.ParseFloat(string(b), 64)
	if err != nil || f < 1e8 || f > 8e18 {
		return time.Time{}
	}
	switch {
	case f < 1e11:
		f *= 1e6
	case f < 1e14:
		f *= 1e3
	case f >= 1e17:
		f /= 1e3
	}
	return time.UnixMicro(int64(f + 0.5)) // a float64 holds no more than that
}

// parseDate reads the spellings that are not RFC 3339.
func parseDate(s string) Wall {
	if isDigit(s[0]) && len(s) > 11 && s[4] == s[7] && s[2] != ' ' {
		s = s[:4] + "-" + s[5:7] + "-" + s[8:10] + " " + s[11:]
	}
	const date = time.DateTime // Parse takes any fraction after the seconds
	if t, err := time.Parse(date, s); err == nil {
		return Wall{Time: t, Zoneless: true}
	}
	for _, layout := range []string{
		date + "Z0700", date + "Z07:00", date + "Z07", date + " Z0700", date + " Z07:00",
		date + " -0700 MST", date + " UTC", time.RFC1123Z, "Mon, 02 Jan 2006 15:04:05 GMT", time.RubyDate,
	} {
		if t, err := time.Parse(layout, s); err == nil {
			return Wall{Time: t}
		}
	}
	return Wall{}
}
