// Package clocktest holds the checks that the tests of all clocks share.
package clocktest

import (
	"encoding/json"
	"errors"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/hence/hence/clocks"
	"github.com/hence/hence/internal/backport"
)

// Limit returns the greatest counter that a clock accepts now, as package clocks documents it.
func Limit() uint64 { return 1<<62 + uint64(time.Now().UnixNano()) }

// Must returns v, and panics on an error. It is for the setup of a test.
func Must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

// Golden checks that the JSON of values is what testdata/name holds, one to a line,
// and that each line decodes to a value that is written the same way.
func Golden[T any](t *testing.T, name string, values ...T) {
	t.Helper()
	lines := strings.Split(strings.TrimSpace(string(Must(os.ReadFile(filepath.Join("testdata", name))))), "\n")
	if len(lines) != len(values) {
		t.Fatalf("%s has %d lines for %d values", name, len(lines), len(values))
	}
	for i, line := range lines {
		want := strings.TrimSpace(line)
		var decoded T
		if err := json.Unmarshal([]byte(want), &decoded); err != nil {
			t.Errorf("%s:%d: %v", name, i+1, err)
		}
		for _, v := range []T{values[i], decoded} {
			if got := string(Must(json.Marshal(v))); got != want {
				t.Errorf("%s:%d:\n got %s\nwant %s", name, i+1, got, want)
			}
		}
	}
}

// Refused checks that err wraps want and is fit for a log.
func Refused(t *testing.T, what string, err, want error) {
	t.Helper()
	if !errors.Is(err, want) {
		t.Errorf("%.60s: got error %v, want %v", what, err, want)
	} else if text := err.Error(); len(text) > 2500 || strings.ContainsAny(text, "\r\n\x1b") {
		t.Errorf("%.60s: the error is not bounded and escaped: %.300q", what, text)
	}
}

// Decode is the body of a fuzz target. Input must be refused with a documented
// error, or decode to a value that survives another round. It reports whether it decoded.
func Decode[T any](t *testing.T, input []byte, unmarshal func(*T, []byte) error, marshal func(T) ([]byte, error)) (T, bool) {
	t.Helper()
	var first, second T
	if err := unmarshal(&first, input); err != nil {
		want := clocks.ErrMalformed
		for _, other := range []error{clocks.ErrTooLarge, clocks.ErrTooFarAhead} {
			if errors.Is(err, other) {
				want = other
			}
		}
		Refused(t, "input", err, want)
		return first, false
	}
	encoded := Must(marshal(first))
	if err := unmarshal(&second, encoded); err != nil {
		t.Fatalf("cannot read back %q: %v", encoded, err)
	}
	if again := Must(marshal(second)); string(again) != string(encoded) {
		t.Fatalf("%q came back as %q", encoded, again)
	}
	return first, true
}

// A Clock is what all the logical clocks have in common.
type Clock[T any] interface {
	Now() T
	Update(remote T) (T, error)
	Peek() T
}

// Hammer records 2,000 events on c from several goroutines at once, half of them
// receipts from peer, and returns their timestamps.
func Hammer[T any](c, peer Clock[T]) []T {
	const workers, rounds = 4, 250
	stamps := make([]T, 2*workers*rounds)
	var wg sync.WaitGroup
	for w := range workers {
		backport.Go(&wg, func() {
			for i := range rounds {
				at := 2 * (w*rounds + i)
				stamps[at] = c.Now()
				stamps[at+1] = Must(c.Update(Must(peer.Update(c.Peek()))))
			}
		})
	}
	wg.Wait()
	return stamps
}

// Liar checks a clock against forged timestamps, which forge makes with the given
// counter. It must run under testing/synctest.
func Liar[T any](t *testing.T, victim, peer Clock[T], forge func(counter uint64) T) {
	t.Helper()
	before := string(Must(json.Marshal(victim.Now())))
	for _, counter := range []uint64{Limit() + 1, 1 << 63, 1<<64 - 1} {
		_, err := victim.Update(forge(counter))
		Refused(t, "forged counter", err, clocks.ErrTooFarAhead)
	}
	if after := string(Must(json.Marshal(victim.Peek()))); after != before {
		t.Errorf("a refusal moved the clock from %s to %s", before, after)
	}

	if _, err := victim.Update(forge(Limit())); err != nil {
		t.Fatalf("exactly the limit was refused: %v", err)
	}
	_, err := peer.Update(victim.Now())
	Refused(t, "the victim, at the very instant", err, clocks.ErrTooFarAhead)
	time.Sleep(time.Microsecond)
	if _, err := peer.Update(victim.Now()); err != nil {
		t.Errorf("an honest peer still refuses the victim: %v", err)
	}
}

// Panics checks that f panics.
func Panics(t *testing.T, what string, f func()) {
	t.Helper()
	defer func() {
		if recover() == nil {
			t.Errorf("%s did not panic", what)
		}
	}()
	f()
}
