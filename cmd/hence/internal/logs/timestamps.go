package logs

import (
	"bytes"

	"github.com/hence/hence/hlc"
)

const (
	timestampLen = len("2006-01-02T15:04:05.000000000Z-0123456789abcdef")
	dashOffset   = len("2006-01-02T15:04:05.000000000Z")
)

// indexTimestamp returns where the first timestamp in b starts, or -1.
func indexTimestamp(b []byte) (int, hlc.Timestamp) {
	for from := dashOffset; from < len(b); from++ {
		i := bytes.IndexByte(b[from:], '-')
		if i < 0 {
			break
		}
		from += i
		var t hlc.Timestamp
		if at := from - dashOffset; b[from-1]|0x20 == 'z' && b[from-11] == '.' && at+timestampLen <= len(b) &&
			t.UnmarshalText(b[at:at+timestampLen]) == nil {
			return at, t
		}
	}
	return -1, hlc.Timestamp{}
}

// holdsTimestamp reports whether there is a timestamp anywhere in b, as text
// or as the numbers of its bytes.
func holdsTimestamp(b []byte) bool {
	at, _ := indexTimestamp(b)
	return at >= 0 || bytes.Contains(b, []byte(",90,45,")) && bytes.Contains(b, []byte(",84,"))
}

// holdsOtherTimestamp reports whether b has one beside the record's stamp and cause.
func (r *record) holdsOtherTimestamp(b []byte) bool {
	for {
		at, t := indexTimestamp(b)
		if at < 0 || t != r.Stamp && t != r.Cause {
			return at >= 0
		}
		b = b[at+timestampLen:]
	}
}

// stampIn returns the stamp that is all of v, or zero.
func stampIn(v value) (t hlc.Timestamp) {
	const longest = 512 // with room for escapes
	if len(v.raw) >= timestampLen && len(v.raw) <= longest {
		_ = t.UnmarshalText(v.text()) // it stays zero
	}
	return t
}
