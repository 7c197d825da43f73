package codec

import (
	"encoding/binary"
	"math"
	"strings"
)

// lowerCase is the bit that makes an ASCII letter small. Digits have it already.
const lowerCase = 0x20

// The problems that a text can have.
const (
	TooLong    = "it is longer than 256 bytes"
	badForm    = "the time is not in the expected form"
	badNode    = "the node is not 16 hex digits"
	noSuchTime = "there is no such date or time"
)

// maxStampLen bounds a stamp with all its extensions.
const maxStampLen = 256

// Trim is strings.TrimSpace, without the call for a plain timestamp.
func Trim(s string) string {
	if len(s) == Len && s[0] == '2' {
		return s
	}
	return strings.TrimSpace(s)
}

// Parse reads a stamp that has been trimmed, or says what is wrong with it.
func Parse(s string) (ns int64, node uint64, problem string) {
	switch {
	case len(s) < Len:
		return 0, 0, "it is too short"
	case len(s) > maxStampLen:
		return 0, 0, TooLong
	case len(s) > Len && (s[Len] != '~' || strings.IndexByte(s[Len:], ',') >= 0):
		return 0, 0, "something other than an extension follows the timestamp"
	}
	return parseText(s)
}

// Extension returns the first extension of a parsed stamp that begins with letter, in
// either case, and a dot.
func Extension(stamp string, letter byte) (extension string, found bool) {
	for rest := stamp[Len:]; rest != ""; {
		extension, rest = rest[1:], ""
		if end := strings.IndexByte(extension, '~'); end >= 0 {
			extension, rest = extension[:end], extension[end:]
		}
		if len(extension) > 1 && extension[0]|lowerCase == letter && extension[1] == '.' {
			return extension, true
		}
	}
	return "", false
}

// Canonical returns the timestamp of a parsed stamp in the letter case that [Format] writes.
func Canonical(stamp string) (text [Len]byte) {
	copy(text[:], stamp[:Len])
	text[10], text[29] = 'T', 'Z'
	binary.LittleEndian.PutUint64(text[nodeAt:], Word(stamp[nodeAt:])|lowerCase*eachByte)
	binary.LittleEndian.PutUint64(text[nodeAt+8:], Word(stamp[nodeAt+8:])|lowerCase*eachByte)
	return text
}

// parseText reads the timestamp at the start of s, or says what is wrong with it.
func parseText(s string) (int64, uint64, string) {
	_ = s[Len-1]
	// Each word is compared with its pattern, which leaves a digit's value in
	// the bytes of digits and zero in those of separators.
	date := Word(s[0:]) ^ Word("0000-00-")
	clock := (Word(s[8:]) | lowerCase<<16) ^ Word("00t00:00")
	if date&0xff0000ff00000000|clock&0x0000ff0000ff0000|overNine(date)|overNine(clock) != 0 {
		return 0, 0, badForm
	}
	inMinute, node, problem := parseFromSecond(s)
	if problem != "" {
		return 0, 0, problem
	}

	date, clock = pairUp(date), pairUp(clock)
	year, month, day := byteAt(date, 0)*100+byteAt(date, 2), byteAt(date, 5), byteAt(clock, 0)
	hour, minute := byteAt(clock, 3), byteAt(clock, 6)
	if month-1 > 11 || day == 0 || day > 28 && day > daysInMonth(year, month) || hour > 23 || minute > 59 {
		return 0, 0, noSuchTime
	}
	seconds := uint64(daysSince1970(year, month, day))*secondsPerDay + uint64(hour*3600+minute*60)
	ns := seconds*nanosPerSec + uint64(inMinute)
	if year < 1970 || year > 2262 || ns > math.MaxInt64 {
		return 0, 0, "the year is outside 1970 to 2262"
	}
	return int64(ns), node, ""
}

// parseFromSecond reads what follows the minute.
func parseFromSecond(s string) (inMinute int64, node uint64, problem string) {
	_ = s[Len-1]
	// Each part is finished before the next is begun, so that all stay in registers.
	second := (Word(s[16:]) ^ Word(":00.0000")) & 0xffffffffff
	nanos := Word(s[21:]) ^ Word("00000000")
	if second&0xff0000ff|overNine(second)|overNine(nanos) != 0 || s[29]|lowerCase != 'z' || s[30] != '-' {
		return 0, 0, badForm
	}
	high, bad := FromEightHex(Word(s[nodeAt:]))
	if bad != 0 {
		return 0, 0, badNode
	}
	low, bad := FromEightHex(Word(s[nodeAt+8:]))
	if bad != 0 {
		return 0, 0, badNode
	}
	sec := byteAt(pairUp(second), 1)
	if sec > 59 {
		return 0, 0, noSuchTime
	}
	return int64(uint64(sec)*nanosPerSec + second>>32*1e8 + fromEightDigits(nanos)), high<<32 | low, ""
}

func daysInMonth(year, month uint32) uint32 {
	return daysSince1970(year, month+1, 1) - daysSince1970(year, month, 1)
}

// Word returns the first eight bytes of s, the first in the lowest byte. The
// compiler makes one load of it.
func Word(s string) uint64 {
	_ = s[7]
	return uint64(s[0]) | uint64(s[1])<<8 | uint64(s[2])<<16 | uint64(s[3])<<24 |
		uint64(s[4])<<32 | uint64(s[5])<<40 | uint64(s[6])<<48 | uint64(s[7])<<56
}

func byteAt(w uint64, i int) uint32 { return uint32(w >> (8 * i) & 0xff) }

// overNine is not zero if any byte of w is over 9.
func overNine(w uint64) uint64 { return (w | (w + 0x76*eachByte)) & (0x80 * eachByte) }

// pairUp turns each digit of w into the two-digit number that begins with it.
func pairUp(w uint64) uint64 { return w*10 + w>>8 }

// fromEightDigits joins neighbours three times. Each multiplication adds a lane, scaled,
// to the one above it.
func fromEightDigits(w uint64) uint64 {
	w = w * (10<<8 + 1) >> 8 & 0x00ff00ff00ff00ff
	w = w * (100<<16 + 1) >> 16 & 0x0000ffff0000ffff
	return w * (1e4<<32 + 1) >> 32
}

// FromEightHex reads eight hex digits. bad is not zero if they are anything else.
func FromEightHex(w uint64) (n, bad uint64) {
	letters := w >> 6 & eachByte
	n = w&(0x0f*eachByte) + letters*9
	// A byte is a hex digit if writing its value gives the byte back.
	bad = (w | letters<<5) ^ (n + '0'*eachByte + (n+6*eachByte)>>4&eachByte*('a'-'0'-10)) | n&(0x10*eachByte)
	n = n * (16<<8 + 1) >> 8 & 0x00ff00ff00ff00ff // as in fromEightDigits
	n = n * (1<<8<<16 + 1) >> 16 & 0x0000ffff0000ffff
	return n * (1<<16<<32 + 1) >> 32, bad
}
