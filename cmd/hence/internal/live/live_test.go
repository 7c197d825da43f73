package live

import (
	"context"
	"errors"
	"fmt"
	"io"
	"strings"
	"testing"
	"time"

	"github.com/hence/hence/cmd/hence/internal/logs/text"
	"github.com/hence/hence/internal/backport/synctest"
)

func TestPausesFallOnlyAtLineEnds(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		src, pipe := io.Pipe()
		go func() {
			defer pipe.Close()
			fmt.Fprint(pipe, "half a ")
			time.Sleep(time.Minute)
			for range 100 { // a trickle without a real pause
				fmt.Fprint(pipe, "line\n")
				time.Sleep(longestPause / 5)
			}
		}()
		r, bursts := Open(t.Context(), func() (io.ReadCloser, error) { return src, nil }), 0
		for err := text.ErrPause; errors.Is(err, text.ErrPause); bursts++ {
			var burst []byte
			if burst, err = io.ReadAll(r); len(burst) > 0 && !strings.HasSuffix(string(burst), "line\n") {
				t.Errorf("a pause after %q", burst)
			}
		}
		if bursts < 3 || bursts > 6 {
			t.Errorf("a second of lines came in %d bursts", bursts)
		}
	})
}

func ExampleOpen() {
	r := Open(context.Background(), func() (io.ReadCloser, error) { return nil, errors.New("no such pipe") })
	_, err := io.ReadAll(r)
	fmt.Println(err)
	// Output: no such pipe
}
