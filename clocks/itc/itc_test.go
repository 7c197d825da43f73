package itc

import (
	"bytes"
	"errors"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/hence/hence/clocks"
	"github.com/hence/hence/clocks/internal/clocktest"
	"github.com/hence/hence/internal/backport/synctest"
)

func fork(c *Clock) *Clock { return clocktest.Must(New(clocktest.Must(c.Fork()))) }

func mustJoin(t *testing.T, heir, leaver *Clock) {
	t.Helper()
	if err := heir.Join(leaver.Retire()); err != nil {
		t.Fatal(err)
	}
}

func TestForkEventJoin(t *testing.T) {
	expect := func(got Timestamp, want string) {
		t.Helper()
		if got.String() != want {
			t.Errorf("got %v, want %s", got, want)
		}
	}
	a := Seed()
	b := fork(a)
	expect(a.Now(), "(0, 1, 0)")
	expect(b.Now(), "(0, 0, 1)")
	c := fork(a)
	expect(b.Now(), "(0, 0, 2)")
	expect(a.Now(), "(0, (1, 1, 0), 0)")
	mustJoin(t, b, c)
	expect(b.Peek(), "(1, 0, 1)")
	fork(b)
	mustJoin(t, a, b)
	expect(a.Peek(), "(1, (0, 1, 0), 1)")
	expect(a.Now(), "2")
}

// Rising any higher would keep the order, but stand in the way of flattening the tree.
func TestFillRisesToTheLeastCountOfTheOtherHalf(t *testing.T) {
	other := branch(flat(2), flat(5))
	left := fill(halves(wholeID(), nil), branch(flat(0), other))
	right := fill(halves(nil, wholeID()), branch(other, flat(0)))
	if l, r := (Timestamp{tree: left}).String(), (Timestamp{tree: right}).String(); l != "(2, 0, (0, 0, 3))" || r != "(2, (0, 0, 3), 0)" {
		t.Errorf("got %s and %s", l, r)
	}
}

func TestSizeReturnsToSmallAfterChurn(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	members := []*Clock{Seed()}
	pick := func() *Clock { return members[rng.IntN(len(members))] }
	leave := func() {
		i := rng.IntN(len(members))
		leaver := members[i]
		members = slices.Delete(members, i, i+1)
		mustJoin(t, pick(), leaver)
	}
	size := func(c *Clock) int { return len(clocktest.Must(c.Now().MarshalBinary())) }

	peak := 0
	for range 2000 {
		if members = append(members, fork(pick())); len(members) > 32 {
			leave()
		}
		clocktest.Must(pick().Update(pick().Now()))
		peak = max(peak, size(pick()))
	}
	for len(members) > 1 {
		leave()
	}
	end := size(members[0])
	t.Logf("2,000 forks and joins among 32 members: at most %d bytes, and %d at the end", peak, end)
	if peak < 50 || end > 5 || !members[0].own.id.whole() {
		t.Errorf("the size went from %d to %d bytes", peak, end)
	}
}

func TestMisusedShares(t *testing.T) {
	a := Seed()
	share := clocktest.Must(a.Fork())
	if err := a.Join(share); err != nil {
		t.Fatal(err)
	}
	for _, again := range []Share{share, Seed().Retire()} {
		clocktest.Refused(t, "overlap", a.Join(again), errOverlap)
	}
	clocktest.Refused(t, "Join", a.Join(Share{}), errZeroShare)
	_, err := New(Share{})
	clocktest.Refused(t, "New", err, errZeroShare)

	last := a.Now()
	a.Retire()
	_, err = a.Retire().MarshalText()
	clocktest.Refused(t, "second Retire", err, errZeroShare)
	_, updateErr := a.Update(last)
	_, forkErr := a.Fork()
	for _, err := range []error{updateErr, forkErr, a.Join(share)} {
		clocktest.Refused(t, "use after Retire", err, errRetired)
	}
	clocktest.Panics(t, "Now after Retire", func() { a.Now() })
	if a.Peek().Compare(last) != clocks.Equal {
		t.Error("Retire changed the history")
	}
}

func TestDeepestClockStillDecodes(t *testing.T) {
	deep := wholeID()
	for range maxDepth - 1 {
		deep = halves(deep, nil)
	}
	c := fork(clocktest.Must(New(Share{deep, flat(0)})))
	_, err := c.Fork()
	clocktest.Refused(t, "Fork", err, clocks.ErrTooLarge)
	c.Now()
	if err := new(Share).UnmarshalText(clocktest.Must(c.Retire().MarshalText())); err != nil {
		t.Error(err)
	}
}

// bushy returns a full tree, whose leaves alternate between zero and count.
func bushy(levels int, count uint64) *event {
	e := branch(flat(0), flat(count))
	for range levels - 1 {
		e = branch(e, e)
	}
	return e
}

func TestUpdateRefusesWhatCouldNotBeSentOn(t *testing.T) {
	c := fork(fork(Seed()))
	_, err := c.Update(Timestamp{tree: bushy(14, 1)})
	clocktest.Refused(t, "Update", err, clocks.ErrTooLarge)
	if !c.Peek().IsZero() {
		t.Error("the refusal changed the clock")
	}
}

func TestLiar(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		victim := Seed()
		clocktest.Liar(t, victim, fork(victim), func(n uint64) Timestamp { return Timestamp{tree: flat(n)} })
	})
	_, err := New(Share{wholeID(), flat(1<<64 - 1)})
	clocktest.Refused(t, "New", err, clocks.ErrTooFarAhead)
}

func TestConcurrentUse(t *testing.T) {
	c := Seed()
	distinct := map[string]bool{}
	for _, stamp := range clocktest.Hammer(c, fork(c)) {
		distinct[stamp.String()] = true
	}
	if len(distinct) != 2000 {
		t.Errorf("%d distinct timestamps", len(distinct))
	}
}

func TestGolden(t *testing.T) {
	a := Seed()
	for range 4 {
		a.Now()
	}
	five := a.Now()
	share := clocktest.Must(a.Fork())
	right := clocktest.Must(New(share)).Now()
	fork(a)
	both := Timestamp{tree: join(a.Now().tree, right.tree)}
	a.own.events = both.tree
	clocktest.Golden(t, "timestamps.jsonl", Timestamp{}, five, right, both)
	clocktest.Golden(t, "shares.jsonl", share, a.Retire())
}

// raw encodes a tree given in preorder, whether or not it is valid. Each node is
// 1 for a branch or 0 for a leaf, and its count.
func raw(nodes ...[2]uint64) []byte {
	w := writer{data: []byte{timestampFormat}}
	for _, node := range nodes {
		w.bit(node[0] == 1)
		w.number(node[1])
	}
	return w.data
}

func TestRefusals(t *testing.T) {
	const most = 1<<64 - 1
	kept := Timestamp{tree: flat(7)}
	for what, data := range map[string][]byte{
		"empty":          nil,
		"only a format":  {timestampFormat},
		"a share":        clocktest.Must(Seed().Retire().MarshalBinary()),
		"trailing byte":  {timestampFormat, 0, 0},
		"trailing bit":   {timestampFormat, 1},
		"endless number": append([]byte{timestampFormat}, bytes.Repeat([]byte{0xff}, 100)...),
		"overflow":       raw([2]uint64{1, most}, [2]uint64{0, 0}, [2]uint64{0, 1}),
		"equal leaves":   raw([2]uint64{1, 0}, [2]uint64{0, 0}, [2]uint64{0, 0}),
		"base too low":   raw([2]uint64{1, 0}, [2]uint64{0, 1}, [2]uint64{0, 2}),
	} {
		clocktest.Refused(t, what, kept.UnmarshalBinary(data), clocks.ErrMalformed)
	}
	for what, data := range map[string][]byte{
		"deep": append([]byte{timestampFormat}, bytes.Repeat([]byte{0b10101010}, maxSize-1)...),
		"wide": clocktest.Must(Timestamp{tree: bushy(15, 1)}.MarshalBinary()),
		"long": make([]byte, maxSize+1),
	} {
		clocktest.Refused(t, what, kept.UnmarshalBinary(data), clocks.ErrTooLarge)
	}
	clocktest.Refused(t, "text", kept.UnmarshalText([]byte("(0, 1, 0)")), clocks.ErrMalformed)
	clocktest.Refused(t, "long text", kept.UnmarshalText(make([]byte, 2*maxSize)), clocks.ErrTooLarge)
	if kept.String() != "7" {
		t.Errorf("the timestamp became %v", kept)
	}

	var s Share
	clocktest.Refused(t, "no id", s.UnmarshalBinary([]byte{shareFormat, 0}), clocks.ErrMalformed)
	clocktest.Refused(t, "id (1, 1)", s.UnmarshalBinary([]byte{shareFormat, 0b10101000}), clocks.ErrMalformed)
	clocktest.Refused(t, "deep id", s.UnmarshalBinary(append([]byte{shareFormat}, bytes.Repeat([]byte{0xff}, 1000)...)), clocks.ErrTooLarge)
}

func FuzzTimestamp(f *testing.F) {
	f.Add(clocktest.Must(Timestamp{tree: bushy(3, 9)}.MarshalBinary()))
	f.Add(clocktest.Must(Timestamp{tree: flat(1<<64 - 1)}.MarshalBinary()))
	f.Fuzz(func(t *testing.T, data []byte) {
		clocktest.Decode(t, data, (*Timestamp).UnmarshalText, Timestamp.MarshalText)
		remote, ok := clocktest.Decode(t, data, (*Timestamp).UnmarshalBinary, Timestamp.MarshalBinary)
		if !ok {
			return
		}
		if again := clocktest.Must(remote.MarshalBinary()); !bytes.Equal(again, data) {
			t.Fatalf("%v has two encodings, %x and %x", remote, data, again)
		}
		if next, err := fork(fork(Seed())).Update(remote); err == nil && next.Compare(remote) != clocks.After {
			t.Fatalf("%v is not after %v", next, remote)
		}
	})
}

func FuzzShare(f *testing.F) {
	f.Add(clocktest.Must(Share{halves(halves(nil, wholeID()), wholeID()), bushy(3, 9)}.MarshalBinary()))
	f.Fuzz(func(t *testing.T, data []byte) {
		clocktest.Decode(t, data, (*Share).UnmarshalText, Share.MarshalText)
		share, ok := clocktest.Decode(t, data, (*Share).UnmarshalBinary, Share.MarshalBinary)
		if !ok {
			return
		}
		c, err := New(share)
		if errors.Is(err, clocks.ErrTooFarAhead) || errors.Is(err, clocks.ErrTooLarge) {
			return
		}
		if before, after := c.Peek(), c.Now(); before.Compare(after) != clocks.Before {
			t.Fatalf("a tick went from %v to %v", before, after)
		}
	})
}
