package text

import (
	"fmt"
	"io"
	"testing"
)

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

func ExampleUncolour() {
	fmt.Printf("%s\n", Uncolour([]byte("\x1b[1;32mINF\x1b[0m paid")))
	// Output: INF paid
}
