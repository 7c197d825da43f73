package text

import (
	"bytes"
	"fmt"
	"io"
	"strings"
	"testing"
	"testing/iotest"
	"unicode/utf8"

	xencoding "golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

func readAll(src io.Reader) string {
	w := Window{Limit: 1 << 20}
	var all []byte
	for w.Reset(src); len(w.Line()) > 0; w.SkipLine() {
		all = append(all, w.Line()...)
	}
	return string(all)
}

var encodings = []xencoding.Encoding{
	unicode.UTF8, unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), unicode.UTF16(unicode.BigEndian, unicode.UseBOM),
	unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM), utf32.UTF32(utf32.LittleEndian, utf32.UseBOM),
}

func TestAnyEncodingMayFollowAnother(t *testing.T) {
	const lines = "a first line that is long enough to tell, with größe and 😀 in it\n上海 starts this one\n\nПривет\n这是一条很长的日志消息里面没有任何一个字母也没有空格所以看不到零字节直到结束为止\nand a last one, which is again as long as a line with a stamp\n"
	for _, a := range encodings {
		for _, b := range encodings {
			first, _ := a.NewEncoder().String(lines)
			second, _ := b.NewEncoder().String(lines)
			if got := readAll(iotest.OneByteReader(strings.NewReader(first + second))); strings.ReplaceAll(got, "\ufeff", "") != lines+lines {
				t.Errorf("%v, then %v: %q", a, b, got)
			}
		}
	}
}

func TestEncodingMayChangeWithinALine(t *testing.T) {
	const line = "a line that is long enough to tell, and that has no end"
	wide, _ := encodings[1].NewEncoder().String(line)
	if got := readAll(strings.NewReader(line + wide + line)); got != line+"\ufeff"+line+line {
		t.Errorf("got %q", got)
	}
}

func TestAPauseEndsTheTextUntilResume(t *testing.T) {
	w := Window{Limit: 100}
	w.Reset(&pausing{"one\n", "", "two\n"})
	if w.SkipLine(); len(w.Line()) > 0 || !w.Resume() || string(w.Line()) != "two\n" || w.Number != 2 {
		t.Errorf("line %d is %q", w.Number, w.Line())
	}
}

// pausing returns its parts, and pauses for an empty one.
type pausing []string

func (p *pausing) Read(b []byte) (n int, err error) {
	if len(*p) == 0 {
		return 0, io.EOF
	}
	if n, *p = copy(b, (*p)[0]), (*p)[1:]; n == 0 {
		err = ErrPause
	}
	return n, err
}

func FuzzTextWithoutZerosIsUnchanged(f *testing.F) {
	f.Add([]byte("größe\r\n\xff\n"))
	f.Add([]byte("\xff\xfea\x00\x3d\xd8\n\x00b"))
	f.Fuzz(func(t *testing.T, b []byte) {
		b = append([]byte("first\n"), b...)
		if got := readAll(bytes.NewReader(b)); bytes.IndexByte(b, 0) < 0 && utf8.Valid(b) && got != string(b) {
			t.Errorf("got %q", got)
		}
	})
}

func ExampleUncolour() {
	fmt.Printf("%s\n", Uncolour([]byte("\x1b[1;32mINF\x1b[0m paid")))
	// Output: INF paid
}
