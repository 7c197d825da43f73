package syntax

import "bytes"

// StampLen is the length of a stamp without extensions.
const StampLen = len("2006-01-02T15:04:05.000000000Z-0123456789abcdef")

// IndexStamp returns where the first thing in the shape of a stamp starts in b, or -1.
func IndexStamp(b []byte) int {
	const dash = len("2006-01-02T15:04:05.000000000Z")
	for at := 0; at+StampLen <= len(b); at++ {
		i := bytes.IndexByte(b[at+dash:len(b)-(StampLen-dash-1)], '-')
		if i < 0 {
			break
		}
		at += i
		if s := b[at : at+StampLen]; s[dash-1]|0x20 == 'z' && s[dash-11] == '.' && IsDigit(s[0]) && isHex(s[dash+1:]) {
			return at
		}
	}
	return -1
}

func isHex(b []byte) bool {
	for _, c := range b {
		if !IsDigit(c) && (c|0x20 < 'a' || c|0x20 > 'f') {
			return false
		}
	}
	return true
}

// HoldsStamp reports whether there is a stamp anywhere in b, as text or, as
// journalctl exports a message with colours in it, as the numbers of its bytes.
func HoldsStamp(b []byte) bool {
	return len(b) >= StampLen && (IndexStamp(b) >= 0 || bytes.Contains(b, []byte("90,45,")) && bytes.Contains(b, []byte(",84,")))
}

// IsStamp reports whether v is a stamp and no more.
func (v Value) IsStamp() bool {
	b := bytes.TrimSpace(v.Raw)
	return v.IsScalar() && IndexStamp(b) == 0 && (len(b) == StampLen || b[StampLen] == '~' && !bytes.ContainsAny(b, " ,"))
}
