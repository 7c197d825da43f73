package bloom

import (
	"encoding/binary"
	"slices"
	"testing"

	"github.com/hence/hence/clocks"
	"github.com/hence/hence/clocks/internal/clocktest"
	"github.com/hence/hence/internal/backport/synctest"
)

func after(events int, c *Clock) Timestamp {
	for range events {
		c.Now()
	}
	return c.Peek()
}

// The file was computed apart from this code, and pins the hash as well as the encoding.
func TestGolden(t *testing.T) {
	clocktest.Golden(t, "timestamps.jsonl",
		after(0, New(1)), after(1, New(1)), after(1000, New(0x9f3a5c0e7b1d2468, WithCells(17), WithHashes(3))))
}

func TestEstimateGrowsWithDistance(t *testing.T) {
	c := New(1)
	first := c.Now()
	near, far := after(1, c), after(1000, c)
	if low, high := first.FalsePositiveRate(near), first.FalsePositiveRate(far); low <= 0 || low > 0.001 || high != 1 {
		t.Errorf("near %v, far %v", low, high)
	}
	if first.FalsePositiveRate(near) != near.FalsePositiveRate(first) {
		t.Error("the estimate depends on the direction")
	}
	for _, certain := range []Timestamp{New(2).Now(), {}} {
		if rate := first.FalsePositiveRate(certain); rate != 0 {
			t.Errorf("%v has a rate of %v", first.Compare(certain), rate)
		}
	}
}

func TestOtherShapes(t *testing.T) {
	c := New(1)
	own := clocktest.Must(c.Update(Timestamp{}))
	for _, other := range []Timestamp{New(2, WithCells(64)).Now(), New(2, WithHashes(3)).Now()} {
		_, err := c.Update(other)
		clocktest.Refused(t, "Update", err, clocks.ErrMalformed)
		if own.Compare(other) != clocks.Concurrent || own.Compare(c.Peek()) != clocks.Equal {
			t.Errorf("%v, and the clock is %v", own.Compare(other), own.Compare(c.Peek()))
		}
	}
	if got := (Timestamp{}).Compare(own); got != clocks.Before {
		t.Errorf("zero is %v an event", got)
	}
	clocktest.Panics(t, "WithCells", func() { WithCells(maxCells + 1) })
	clocktest.Panics(t, "WithHashes", func() { WithHashes(0) })
}

func TestLiar(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		clocktest.Liar(t, New(1), New(2), func(n uint64) Timestamp { return Timestamp{slices.Repeat([]uint64{n}, 128), 2} })
	})
}

func TestConcurrentUse(t *testing.T) {
	distinct := map[string]bool{}
	for _, stamp := range clocktest.Hammer(New(1), New(2)) {
		distinct[stamp.String()] = true
	}
	if len(distinct) != 2000 {
		t.Errorf("%d distinct timestamps", len(distinct))
	}
}

// raw encodes a header and n cells of 1, whether or not that is valid.
func raw(hashes, cells, least uint64, n int) []byte {
	data := []byte{format}
	for _, number := range append([]uint64{hashes, cells, least}, slices.Repeat([]uint64{1}, n)...) {
		data = binary.AppendUvarint(data, number)
	}
	return data
}

func TestRefusals(t *testing.T) {
	var got Timestamp
	for what, data := range map[string][]byte{
		"empty":        nil,
		"format":       {2},
		"header":       {format, 2, 16},
		"cut off":      append(raw(2, 16, 0, 15), 0x80),
		"few cells":    raw(2, 16, 0, 15),
		"extra cell":   raw(2, 16, 0, 17),
		"no cells":     raw(2, 0, 0, 0),
		"no hashes":    raw(0, 16, 0, 16),
		"many hashes":  raw(9, 16, 0, 16),
		"past 64 bits": raw(2, 16, 1<<64-1, 16),
	} {
		clocktest.Refused(t, what, got.UnmarshalBinary(data), clocks.ErrMalformed)
	}
	clocktest.Refused(t, "many cells", got.UnmarshalBinary(raw(2, 1<<40, 0, 16)), clocks.ErrTooLarge)
	clocktest.Refused(t, "long", got.UnmarshalBinary(make([]byte, maxSize+1)), clocks.ErrTooLarge)

	largest := Timestamp{append(slices.Repeat([]uint64{1<<64 - 1}, maxCells-1), 0), maxHashes}
	if err := got.UnmarshalText([]byte(largest.String())); err != nil || got.Compare(largest) != clocks.Equal {
		t.Errorf("the largest timestamp does not come back: %v", err)
	}
}

func FuzzUnmarshal(f *testing.F) {
	f.Add(raw(2, 16, 7, 16))
	f.Add([]byte(New(1).Now().String()))
	f.Fuzz(func(t *testing.T, data []byte) {
		clocktest.Decode(t, data, (*Timestamp).UnmarshalText, Timestamp.MarshalText)
		remote, ok := clocktest.Decode(t, data, (*Timestamp).UnmarshalBinary, Timestamp.MarshalBinary)
		if !ok {
			return
		}
		if next, err := New(1, WithCells(16)).Update(remote); err == nil && next.Compare(remote) != clocks.After {
			t.Fatalf("%v is not after %v", next, remote)
		}
	})
}
