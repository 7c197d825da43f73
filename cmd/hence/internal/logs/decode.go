package logs

import (
	"bufio"
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"io"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
	"golang.org/x/text/transform"
)

const (
	bufferSize = 256 << 10
	headSize   = 64 << 10 // how much of a file decides what it is

	// Log shippers compress rotated files that are already compressed. The
	// bound stops an archive that contains itself.
	maxGzipLayers = 4
)

// ErrNotText reports an input that is an archive or some other binary format.
var ErrNotText = errors.New("not a text log")

// decode turns r into UTF-8 text whose lines end in LF or CRLF.
func decode(r io.Reader) (*bufio.Reader, error) {
	text, head := peek(r)
	for i := 0; i < maxGzipLayers && bytes.HasPrefix(head, []byte("\x1f\x8b")); i++ {
		z, err := gzip.NewReader(text)
		if err != nil {
			return nil, gzipError(err)
		}
		text, head = peek(gzipReader{z})
	}
	if remedy := foreignFormat(head); remedy != "" {
		return nil, fmt.Errorf("%w: %s", ErrNotText, remedy)
	}
	if enc := wideEncoding(head); enc != nil {
		text, head = peek(transform.NewReader(text, enc.NewDecoder()))
	}
	// Elsewhere a lone CR is part of a line, as progress bars write it.
	if bytes.IndexByte(head, '\n') < 0 && bytes.IndexByte(bytes.TrimRight(head, "\r"), '\r') >= 0 {
		text, _ = peek(&crReader{r: text})
	}
	return text, nil
}

// peek buffers r and returns its first bytes without consuming them.
func peek(r io.Reader) (*bufio.Reader, []byte) {
	b := bufio.NewReaderSize(&stickyReader{r: r}, bufferSize)
	head, _ := b.Peek(headSize) // stickyReader repeats the error once head is consumed
	return b, head
}

// stickyReader repeats its first error, which bufio reports only once. It also
// spares the user at a terminal a second Ctrl-D.
type stickyReader struct {
	r   io.Reader
	err error
}

func (s *stickyReader) Read(p []byte) (n int, err error) {
	if s.err == nil {
		n, s.err = s.r.Read(p)
	}
	return n, s.err
}

type gzipReader struct{ z *gzip.Reader }

func (g gzipReader) Read(p []byte) (int, error) {
	n, err := g.z.Read(p)
	if err != nil && !errors.Is(err, io.EOF) {
		err = gzipError(err)
	}
	return n, err
}

func gzipError(err error) error {
	if errors.Is(err, io.ErrUnexpectedEOF) {
		return fmt.Errorf("the gzip data is truncated (%w); copy the file again, or wait until it is fully written", err)
	}
	return fmt.Errorf("the gzip data is damaged (%w); copy the file again", err)
}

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

// foreignFormat names a binary format that logs are often found in, with the
// remedy. It returns "" for anything else.
func foreignFormat(head []byte) string {
	for _, f := range []struct {
		offset        int
		magic, remedy string
	}{
		{0, "\x28\xb5\x2f\xfd", "it is compressed with zstd; pipe it through zstd -dc"},
		{0, "\xfd7zXZ\x00", "it is compressed with xz; pipe it through xz -dc"},
		{4, "1AY&SY", "it is compressed with bzip2; pipe it through bzip2 -dc"},
		{0, "\x04\x22\x4d\x18", "it is compressed with lz4; pipe it through lz4 -dc"},
		{0, "PK\x03\x04", "it is a zip archive; unpack it, or pipe it through unzip -p"},
		{0, "7z\xbc\xaf\x27\x1c", "it is a 7z archive; unpack it first"},
		{257, "ustar\x00", "it is a tar archive; unpack it first"},
		{257, "ustar  \x00", "it is a tar archive; unpack it first"},
		{0, "LPKSHHRH", "it is a binary systemd journal; pipe it through journalctl -o cat --file"},
		{0, "\x7fELF", "it is a binary program or core dump; leave it out"},
	} {
		if len(head) > f.offset && bytes.HasPrefix(head[f.offset:], []byte(f.magic)) {
			return f.remedy
		}
	}
	return ""
}
