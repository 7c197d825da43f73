package lamport_test

import (
	"slices"
	"strings"
	"testing"

	"github.com/hence/hence/clocks"
	"github.com/hence/hence/clocks/internal/clocktest"
	"github.com/hence/hence/clocks/lamport"
	"github.com/hence/hence/internal/backport/synctest"
)

func TestReceiptIsAlwaysMaxPlusOne(t *testing.T) {
	c := lamport.New(1)
	for _, step := range [][2]uint64{{0, 1}, {10, 11}, {3, 12}, {12, 13}} {
		got := clocktest.Must(c.Update(lamport.NewTimestamp(step[0], 2)))
		if got.Counter() != step[1] || got.Node() != c.Node() || got != c.Peek() {
			t.Errorf("receiving %d gave %v, want count %d", step[0], got, step[1])
		}
	}
}

func TestConcurrentUse(t *testing.T) {
	stamps := clocktest.Hammer(lamport.New(1), lamport.New(2))
	slices.SortFunc(stamps, lamport.Timestamp.Compare)
	if len(slices.Compact(stamps)) != 2000 {
		t.Error("two events share a timestamp")
	}
}

func TestNoAllocations(t *testing.T) {
	a, b := lamport.New(1), lamport.New(2)
	if n := testing.AllocsPerRun(100, func() { _, _ = a.Update(b.Now()) }); n != 0 {
		t.Errorf("%v allocations", n)
	}
}

func TestLiar(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		clocktest.Liar(t, lamport.New(1), lamport.New(2), func(n uint64) lamport.Timestamp { return lamport.NewTimestamp(n, 3) })
	})
}

func TestGolden(t *testing.T) {
	clocktest.Golden(t, "timestamps.jsonl",
		lamport.Timestamp{}, lamport.NewTimestamp(42, 0x9f3a5c0e7b1d2468), lamport.NewTimestamp(1<<64-1, 1<<64-1))
}

const valid = "00000000000000000042-0000000000000007"

var malformed = []string{
	"", "42-7", valid + "0", "+" + valid[1:], valid[:36] + "g", strings.Replace(valid, "-", "0", 1),
	"18446744073709551616-0000000000000007",
}

func TestRefusals(t *testing.T) {
	for _, text := range append(malformed, valid+strings.Repeat("\n", 1<<20)) {
		clocktest.Refused(t, text, new(lamport.Timestamp).UnmarshalText([]byte(text)), clocks.ErrMalformed)
	}
}

func FuzzUnmarshal(f *testing.F) {
	for _, seed := range append(malformed, valid) {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		got, ok := clocktest.Decode(t, data, (*lamport.Timestamp).UnmarshalText, lamport.Timestamp.MarshalText)
		if ok && got.Compare(lamport.NewTimestamp(42, 7)) != strings.Compare(got.String(), valid) {
			t.Fatalf("%v sorts differently as text", got)
		}
	})
}
