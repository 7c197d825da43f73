package text

import "bytes"

// Escape starts a terminal's control sequence.
const Escape = 0x1b

// Uncolour returns s without a terminal's control sequences. It copies s only if that has any.
func Uncolour(s []byte) []byte {
	i := bytes.IndexByte(s, Escape)
	if i < 0 {
		return s
	}
	plain := make([]byte, 0, len(s))
	for ; i >= 0; i = bytes.IndexByte(s, Escape) {
		plain, s = append(plain, s[:i]...), s[i+1:]
		if len(s) > 0 && (s[0] == '[' || s[0] == '(') {
			n := 1
			for n < len(s) && s[n] >= ' ' && s[n] < '@' {
				n++
			}
			s = s[min(n+1, len(s)):]
		}
	}
	return append(plain, s...)
}
