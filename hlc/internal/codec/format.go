// Package codec writes and reads the text form of a timestamp, eight characters at a time.
package codec

import (
	"encoding/binary"
)

// The text form has a fixed width, so each field is at a fixed place:
//
//	2026-12-21T10:15:00.123456007Z-9f3a5c0e7b1d2468
//	0    5  8  11 14 17 20       29 31
const (
	nodeAt  = 31
	NodeLen = 16               // the length of the node id
	Len     = nodeAt + NodeLen // the length of the whole

	secondsPerDay  = 24 * 60 * 60
	nanosPerSec    = 1_000_000_000
	nanosPerMinute = 60 * nanosPerSec
	minutesPerDay  = 24 * 60

	// eachByte times a byte repeats that byte across a word. Formatting and
	// parsing work on eight characters at a time.
	eachByte = 0x0101010101010101
)

// Format writes the text form of a timestamp that is not before 1970.
func Format(b *[Len]byte, ns int64, node uint64) {
	putTime(b, minuteOf(ns), ns)
	PutNode((*[NodeLen]byte)(b[nodeAt:]), node)
}

// A minute is the first two words of the text form, and the time that they stand for.
type minute struct {
	date, clock uint64 // "2026-12-" and "21T10:15"
	start       int64
}

const dash, colon = '-', ':'

func minuteOf(ns int64) minute {
	minutes := uint32(uint64(ns) / nanosPerMinute)
	year, month, day := civilDate(minutes / minutesPerDay)
	return minute{
		date:  twoDigits(year/100) | twoDigits(year%100)<<16 | dash<<32 | twoDigits(month)<<40 | dash<<56,
		clock: twoDigits(day) | 'T'<<16 | twoDigits(minutes%minutesPerDay/60)<<24 | colon<<40 | twoDigits(minutes%60)<<48,
		start: int64(minutes) * nanosPerMinute,
	}
}

// putTime writes ns, which lies within m.
func putTime(b *[Len]byte, m minute, ns int64) {
	seconds, nanos := uint32(uint64(ns-m.start)/nanosPerSec), uint32(uint64(ns-m.start)%nanosPerSec)
	le := binary.LittleEndian
	le.PutUint64(b[0:], m.date)
	le.PutUint64(b[8:], m.clock)
	le.PutUint64(b[16:], colon|twoDigits(seconds)<<8|'.'<<24|uint64('0'+nanos/1e8)<<32)
	le.PutUint64(b[21:], eightDigits(nanos%1e8))
	b[29], b[30] = 'Z', dash
}

// PutNode writes node as hex digits.
func PutNode(b *[NodeLen]byte, node uint64) {
	binary.BigEndian.PutUint64(b[0:], EightHex(uint32(node>>32)))
	binary.BigEndian.PutUint64(b[8:], EightHex(uint32(node)))
}

// twoDigits returns the digits of n < 100, the first in the lowest byte.
func twoDigits(n uint32) uint64 {
	tens := n * 103 >> 10
	return uint64(tens | (n-tens*10)<<8 | 0x3030)
}

// eightDigits returns the digits of n < 1e8, the first in the lowest byte. It
// splits n into halves, quarters and eighths, dividing all lanes at once.
func eightDigits(n uint32) uint64 {
	lanes := uint64(n/1e4) | uint64(n%1e4)<<32
	hundreds := lanes * 10486 >> 20 & 0x0000007f0000007f
	lanes = hundreds | (lanes-hundreds*100)<<16
	tens := lanes * 103 >> 10 & 0x000f000f000f000f
	return tens | (lanes-tens*10)<<8 | '0'*eachByte
}

// EightHex returns the hex digits of n, the first in the highest byte.
func EightHex(n uint32) uint64 {
	lanes := uint64(n)
	lanes = (lanes | lanes<<16) & 0x0000ffff0000ffff
	lanes = (lanes | lanes<<8) & 0x00ff00ff00ff00ff
	lanes = (lanes | lanes<<4) & (0x0f * eachByte)
	letters := (lanes + 6*eachByte) >> 4 & eachByte
	return lanes + '0'*eachByte + letters*('a'-'0'-10)
}

// The calendar arithmetic is Neri and Schneider's, "Euclidean affine functions
// and their application to calendar algorithms" (2022). Its years begin in
// March, which puts the leap day last.
const (
	daysBefore1970  = 719468 // since 1 March of the year 0
	daysIn400Years  = 146097
	daysIn4Years    = 1461
	daysFromMarch1  = 306 // to 1 January
	monthsInOneYear = 12
)

// civilDate returns the date that lies days after 1 January 1970.
func civilDate(days uint32) (year, month, day uint32) {
	n := 4*(days+daysBefore1970) + 3
	century, inCentury := n/daysIn400Years, n%daysIn400Years|3
	year, inYear := 100*century+inCentury/daysIn4Years, inCentury%daysIn4Years/4
	n = 2141*inYear + 197913
	month, day = n>>16, n&0xffff/2141+1
	if inYear >= daysFromMarch1 {
		return year + 1, month - monthsInOneYear, day
	}
	return year, month, day
}

// daysSince1970 is the inverse of civilDate.
func daysSince1970(year, month, day uint32) uint32 {
	if month < 3 {
		year, month = year-1, month+monthsInOneYear
	}
	century := year / 100
	return daysIn4Years*year/4 - century + century/4 + (979*month-2919)/32 + day - 1 - daysBefore1970
}
