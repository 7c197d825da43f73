package reorder_test

import (
	"context"
	"errors"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/hence/hence/hlc"
	"github.com/hence/hence/hlc/reorder"
	"github.com/hence/hence/internal/backport/synctest"
)

const wait = time.Second

// at is the timestamp of message n. Zero stands for a message without one.
func at(n int) hlc.Timestamp {
	if n == 0 {
		return hlc.Timestamp{}
	}
	return hlc.NewTimestamp(int64(n), 1)
}

func push(t testing.TB, s *reorder.Source[int], ns ...int) {
	t.Helper()
	for _, n := range ns {
		if err := s.Push(t.Context(), at(n), n); err != nil {
			t.Errorf("pushing %d: %v", n, err)
		}
	}
}

// expect reads want, in which a negative number is a late message, and checks
// how long that took.
func expect(t *testing.T, b *reorder.Buffer[int], after time.Duration, want ...int) {
	t.Helper()
	start := time.Now()
	var got []int
	for range want {
		item, err := b.Next(t.Context())
		if err != nil || item.Timestamp != at(item.Value) {
			t.Fatalf("after %v: got %+v, %v", got, item, err)
		}
		if item.Late {
			item.Value = -item.Value
		}
		got = append(got, item.Value)
	}
	if took := time.Since(start); !slices.Equal(got, want) || took != after {
		t.Errorf("got %v after %v, want %v after %v", got, took, want, after)
	}
}

// bubble runs f in fake time on a new buffer with two sources.
func bubble(t *testing.T, name string, f func(t *testing.T, buf *reorder.Buffer[int], a, b *reorder.Source[int]), opts ...reorder.Option) {
	t.Run(name, func(t *testing.T) {
		synctest.Test(t, func(t *testing.T) {
			buf := reorder.New[int](wait, opts...)
			f(t, buf, buf.NewSource(), buf.NewSource())
		})
	})
}

func TestWait(t *testing.T) {
	bubble(t, "an idle source delays nothing", func(t *testing.T, buf *reorder.Buffer[int], a, _ *reorder.Source[int]) {
		push(t, a, 3, 1, 2)
		expect(t, buf, wait, 1, 2, 3)
	})
	bubble(t, "overtaking does not prolong it", func(t *testing.T, buf *reorder.Buffer[int], a, b *reorder.Source[int]) {
		push(t, a, 2)
		time.AfterFunc(wait-1, func() { push(t, b, 1) })
		expect(t, buf, wait, 1, 2)
	})
	bubble(t, "late messages are marked, and sorted among themselves", func(t *testing.T, buf *reorder.Buffer[int], a, b *reorder.Source[int]) {
		push(t, a, 5)
		expect(t, buf, wait, 5)
		push(t, b, 2, 1, 6, 5)
		expect(t, buf, wait, -1, -2, 5, 6)
	})
	bubble(t, "a message from the future leaves on time under steady traffic", func(t *testing.T, buf *reorder.Buffer[int], a, b *reorder.Source[int]) {
		push(t, a, 1e9)
		for n := range 3 {
			time.AfterFunc(time.Duration(n)*wait*6/10, func() { push(t, b, n+1) })
		}
		expect(t, buf, wait, 1, 2, 1e9)
		expect(t, buf, wait*12/10, -3)
	})
	bubble(t, "a message without a timestamp follows its predecessor", func(t *testing.T, buf *reorder.Buffer[int], a, b *reorder.Source[int]) {
		push(t, a, 0, 2, 0, 4)
		push(t, b, 1, 3, 5)
		expect(t, buf, wait, 0, 1, 2, 0, 3, 4, 5)
		push(t, a, 0)
		expect(t, buf, wait, 0)
	})
	bubble(t, "a cancelled Next takes nothing", func(t *testing.T, buf *reorder.Buffer[int], a, _ *reorder.Source[int]) {
		push(t, a, 1)
		ctx, cancel := context.WithTimeout(t.Context(), wait/2)
		defer cancel()
		if _, err := buf.Next(ctx); !errors.Is(err, context.DeadlineExceeded) {
			t.Errorf("got %v, want the context's error", err)
		}
		expect(t, buf, wait/2, 1)
	})
}

func TestExpect(t *testing.T) {
	bubble(t, "a backlog is waited for", func(t *testing.T, buf *reorder.Buffer[int], a, b *reorder.Source[int]) {
		b.Expect(2)
		push(t, a, 3)
		time.AfterFunc(8*wait, func() { push(t, b, 2) })
		time.AfterFunc(16*wait, func() { push(t, b, 1) })
		expect(t, buf, 16*wait, 1, 2, 3)
	})
	bubble(t, "until it stalls", func(t *testing.T, buf *reorder.Buffer[int], a, b *reorder.Source[int]) {
		b.Expect(2)
		push(t, a, 3)
		expect(t, buf, 5*wait, 3)
		push(t, a, 4)
		expect(t, buf, wait, 4)
	}, reorder.WithStallTimeout(5*wait))
	bubble(t, "or turns out empty", func(t *testing.T, buf *reorder.Buffer[int], a, b *reorder.Source[int]) {
		b.Expect(1)
		push(t, a, 3)
		time.AfterFunc(2*wait, func() { b.Expect(-1) })
		expect(t, buf, 2*wait, 3)
	})
	bubble(t, "or is closed", func(t *testing.T, buf *reorder.Buffer[int], a, b *reorder.Source[int]) {
		b.Expect(5)
		push(t, b, 1)
		push(t, a, 3)
		time.AfterFunc(2*wait, b.Close)
		expect(t, buf, 2*wait, 1, 3)
	})
	bubble(t, "one that began too late is not", func(t *testing.T, buf *reorder.Buffer[int], a, b *reorder.Source[int]) {
		push(t, a, 3)
		time.Sleep(wait + 1)
		b.Expect(1)
		expect(t, buf, 0, 3)

		push(t, a, 5) // but this came after it began
		time.AfterFunc(3*wait, func() { push(t, b, 4) })
		expect(t, buf, 3*wait, 4, 5)
	})
	bubble(t, "one that grew under back pressure is", func(t *testing.T, buf *reorder.Buffer[int], a, b *reorder.Source[int]) {
		push(t, a, 9)
		go func() {
			b.Expect(3)
			push(t, b, 1, 2, 3)
			time.Sleep(wait / 2)
			b.Expect(1)
			time.Sleep(2 * wait)
			push(t, b, 4)
		}()
		time.Sleep(time.Minute)
		expect(t, buf, wait*5/2, 1, 2, 3, 4, 9)
	}, reorder.WithCapacity(2))
	bubble(t, "what comes after a backlog waits again", func(t *testing.T, buf *reorder.Buffer[int], a, _ *reorder.Source[int]) {
		a.Expect(2)
		time.Sleep(wait)
		push(t, a, 1)
		a.Expect(2)
		push(t, a, 2, 3)
		expect(t, buf, 0, 1, 2)
		expect(t, buf, wait, 3)
	})
}

func TestBackPressure(t *testing.T) {
	bubble(t, "a full source blocks alone", func(t *testing.T, buf *reorder.Buffer[int], a, b *reorder.Source[int]) {
		push(t, a, 3, 4)
		ctx, cancel := context.WithTimeout(t.Context(), wait/2)
		defer cancel()
		if err := a.Push(ctx, at(5), 5); !errors.Is(err, context.DeadlineExceeded) {
			t.Errorf("a push beyond the capacity returned %v", err)
		}
		push(t, b, 1, 2)
		expect(t, buf, wait/2, 1, 2, 3, 4)
	}, reorder.WithCapacity(2))
	bubble(t, "a blocked source is not overtaken", func(t *testing.T, buf *reorder.Buffer[int], a, b *reorder.Source[int]) {
		push(t, a, 9)
		go push(t, b, 1, 2, 3, 4, 5, 6)
		time.Sleep(time.Minute)
		for _, want := range []int{1, 2, 3, 4, 5, 6, 9} {
			if item, err := buf.Next(t.Context()); err != nil || item.Value != want {
				t.Fatalf("got %+v, %v, want %d", item, err, want)
			}
		}
	}, reorder.WithCapacity(2))
	bubble(t, "a trickle does not keep a source full", func(t *testing.T, buf *reorder.Buffer[int], a, _ *reorder.Source[int]) {
		go func() {
			push(t, a, 1, 2, 3, 4, 5)
			time.Sleep(wait * 9 / 10)
			push(t, a, 6)
		}()
		expect(t, buf, 2*wait, 1, 2, 3, 4, 5)
	}, reorder.WithCapacity(4))
}

func TestClose(t *testing.T) {
	bubble(t, "the buffer", func(t *testing.T, buf *reorder.Buffer[int], a, b *reorder.Source[int]) {
		b.Expect(1)
		push(t, a, 2, 1)
		time.AfterFunc(wait/2, buf.Close)
		for _, s := range []*reorder.Source[int]{a, b, buf.NewSource()} {
			if err := s.Push(t.Context(), at(3), 3); !errors.Is(err, reorder.ErrClosed) {
				t.Errorf("Push returned %v, want ErrClosed", err)
			}
		}
		expect(t, buf, 0, 1, 2)
		if _, err := buf.Next(t.Context()); !errors.Is(err, reorder.ErrClosed) {
			t.Errorf("Next returned %v, want ErrClosed", err)
		}
	}, reorder.WithCapacity(2))
	bubble(t, "a source", func(t *testing.T, buf *reorder.Buffer[int], a, b *reorder.Source[int]) {
		push(t, a, 2)
		time.AfterFunc(wait/2, a.Close)
		if err := a.Push(t.Context(), at(3), 3); !errors.Is(err, reorder.ErrClosed) {
			t.Errorf("Push returned %v, want ErrClosed", err)
		}
		push(t, b, 1)
		expect(t, buf, wait/2, 1, 2)
	}, reorder.WithCapacity(1))
}

func TestSenselessOptionsPanic(t *testing.T) {
	for name, f := range map[string]func(){
		"New":              func() { reorder.New[int](-1) },
		"WithCapacity":     func() { reorder.WithCapacity(0) },
		"WithStallTimeout": func() { reorder.WithStallTimeout(0) },
	} {
		t.Run(name, func(t *testing.T) {
			defer func() {
				if msg, _ := recover().(string); !strings.Contains(msg, name) {
					t.Errorf("panic %q does not name the function", msg)
				}
			}()
			f()
		})
	}
}
