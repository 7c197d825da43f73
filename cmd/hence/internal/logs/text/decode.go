package text

import (
	"bytes"
	"encoding/binary"
	"io"
	"slices"
	"unicode/utf16"
	"unicode/utf8"
)

// An encoding says how wide a text's code units are. The zero one is UTF-8.
type encoding struct {
	width int
	order binary.ByteOrder
}

// wideEncodings has UTF-32 first, since its byte-order mark starts as that of UTF-16 does.
var wideEncodings = []encoding{{4, binary.LittleEndian}, {4, binary.BigEndian}, {2, binary.LittleEndian}, {2, binary.BigEndian}}

func (e encoding) unit(b []byte) rune {
	if e.width == 2 {
		return rune(e.order.Uint16(b))
	}
	return rune(e.order.Uint32(b))
}

// fits reports whether b starts with e's byte-order mark, or is largely ASCII in e.
func (e encoding) fits(b []byte) bool {
	const fewest, most = 8, 32
	if len(b) >= e.width && e.unit(b) == '\ufeff' {
		return len(b) == e.width || bytes.IndexByte(b, 0) >= 0 // else it is damage at the start of UTF-8
	}
	units, ascii := min(len(b)/e.width, most), 0
	for i := range units {
		if r := e.unit(b[i*e.width:]); r > 0 && r < utf8.RuneSelf {
			ascii++
		}
	}
	line, _, _ := bytes.Cut(b, []byte("\n"))
	return units >= fewest && 2*ascii > units && bytes.IndexByte(line, 0) >= 0
}

// sampleSize is how much of a line's start decides its encoding.
const sampleSize = 256

// sniff returns the encoding of the line that starts b, below a line in e.
func (e encoding) sniff(b []byte) encoding {
	b = b[:min(len(b), sampleSize)]
	if e.width > 0 && len(b) >= e.width && uint32(e.unit(b)-1) < utf8.RuneSelf {
		return e
	}
	if i := slices.IndexFunc(wideEncodings, func(wide encoding) bool { return wide.fits(b) }); i >= 0 {
		return wideEncodings[i]
	}
	if isNarrow(b) {
		return encoding{}
	}
	return e
}

// isNarrow reports whether b starts with UTF-8. A dozen characters of wider text would have a control or an invalid byte.
func isNarrow(b []byte) bool {
	const fewest, most = 24, 64
	i := bytes.IndexFunc(b[:min(len(b), most+utf8.UTFMax)], func(r rune) bool { return r == utf8.RuneError || r < '\t' })
	return i >= most || i < 0 && len(b) >= fewest
}

// A decoder turns its source into UTF-8. It asks at each line which encoding
// that has, since files are joined and appended to by different programs.
type decoder struct {
	src      io.Reader
	err      error // of src; it is returned once, so that a pause can end
	in, out  bytes.Buffer
	encoding encoding
	midLine  bool
}

func (d *decoder) Read(p []byte) (int, error) {
	for d.out.Len() == 0 {
		if err := d.err; err != nil {
			d.err = nil
			return 0, err
		}
		d.in.Grow(HeadSize)
		room := d.in.AvailableBuffer()[:HeadSize]
		n, err := d.src.Read(room)
		d.in.Write(room[:n])
		d.err = err
		for d.in.Len() >= sampleSize || d.err != nil && d.in.Len() > 0 {
			d.in.Next(d.decode(d.in.Bytes()))
		}
	}
	return d.out.Read(p)
}

// decode writes out a line or more of b, and returns how many bytes those took.
func (d *decoder) decode(b []byte) int {
	if !d.midLine {
		d.encoding = d.encoding.sniff(b)
	}
	if d.encoding.width > 0 {
		return d.decodeWide(b)
	}
	// Only a line with a zero in it can be in another encoding.
	plain, _, _ := bytes.Cut(b, []byte{0})
	n := bytes.IndexByte(b, '\n') + 1
	if d.midLine = n == 0; d.midLine {
		n = len(b)
	} else {
		n = max(n, bytes.LastIndexByte(plain, '\n')+1)
	}
	if mark := len(plain) - len("\xff\xfe{"); mark > 0 && mark < n && bytes.HasPrefix(b[mark:], []byte("\xff\xfe")) {
		n, d.midLine = mark, false // UTF-16 was appended to a last line without an end
	}
	d.out.Write(b[:n])
	return n
}

func (d *decoder) decodeWide(b []byte) (n int) {
	e, end := d.encoding, len(b)
	if d.err == nil {
		end -= sampleSize / 2 // what follows a character may decide what it is
	}
	for d.midLine = true; d.midLine && n+e.width <= end; n += e.width {
		r := e.unit(b[n:])
		if r >= utf8.RuneSelf && isNarrow(b[n:]) { // UTF-8 was appended to a last line without an end
			d.encoding = encoding{}
			return n
		}
		if utf16.IsSurrogate(r) && n+2*e.width <= len(b) {
			if r = utf16.DecodeRune(r, e.unit(b[n+e.width:])); r != utf8.RuneError {
				n += e.width
			}
		}
		d.out.WriteRune(r)
		d.midLine = r != '\n'
	}
	if n == 0 {
		return len(b) // half a unit ends the input
	}
	return n
}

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
