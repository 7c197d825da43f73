package logs

import (
	"bytes"
	"io"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
	"golang.org/x/text/transform"
)

const (
	bufferSize = 256 << 10
	headSize   = 64 << 10 // how much of a file decides what it is

)

// decode turns r into UTF-8 text whose lines end in LF or CRLF, and also returns the start of that.
func decode(r io.Reader) (text io.Reader, head []byte) {
	text, head = peek(r)
	if enc := wideEncoding(head); enc != nil {
		text, head = peek(transform.NewReader(text, enc.NewDecoder()))
	}
	// Elsewhere a lone CR is part of a line, as progress bars write it.
	if bytes.IndexByte(head, '\n') < 0 && bytes.IndexByte(bytes.TrimRight(head, "\r"), '\r') >= 0 {
		text, head = peek(&crReader{r: text})
	}
	return text, head
}

// peek returns the first bytes of r, and a reader that starts with them again.
func peek(r io.Reader) (io.Reader, []byte) {
	var head bytes.Buffer
	if _, err := io.CopyN(&head, r, headSize); err != nil {
		r = failedReader{err} // which spares the user at a terminal a second Ctrl-D
	}
	return io.MultiReader(bytes.NewReader(head.Bytes()), r), head.Bytes()
}

type failedReader struct{ err error }

func (f failedReader) Read([]byte) (int, error) { return 0, f.err }

// crReader turns CR and CRLF into LF.
type crReader struct {
	r       io.Reader
	afterCR bool
}

func (c *crReader) Read(p []byte) (int, error) {
	n, err := c.r.Read(p)
	out := p[:0]
	for _, b := range p[:n] {
		switch {
		case b == '\r':
			out = append(out, '\n')
		case b != '\n' || !c.afterCR:
			out = append(out, b)
		}
		c.afterCR = b == '\r'
	}
	return len(out), err
}

// wideEncoding returns the encoding of UTF-16 or UTF-32 text, and otherwise nil.
func wideEncoding(head []byte) encoding.Encoding {
	switch {
	case bytes.HasPrefix(head, []byte("\xff\xfe\x00\x00")), bytes.HasPrefix(head, []byte("\x00\x00\xfe\xff")):
		return utf32.UTF32(utf32.LittleEndian, utf32.ExpectBOM)
	case bytes.HasPrefix(head, []byte("\xff\xfe")), bytes.HasPrefix(head, []byte("\xfe\xff")):
		// Those bytes may also be mere damage at the start of UTF-8 text,
		// but ASCII in UTF-16 always comes with zeros.
		if len(head) == 2 || bytes.IndexByte(head, 0) >= 0 {
			return unicode.UTF16(unicode.LittleEndian, unicode.ExpectBOM)
		}
	}
	// Without a byte-order mark: logs are mostly ASCII, so every other byte is zero.
	var zeros [2]int
	for i, b := range head {
		if b == 0 {
			zeros[i%2]++
		}
	}
	switch half := len(head) / 4; {
	case zeros[1] > half && zeros[0] < zeros[1]/8:
		return unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM)
	case zeros[0] > half && zeros[1] < zeros[0]/8:
		return unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)
	}
	return nil
}
