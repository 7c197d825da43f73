package snowflake_test

import (
	"log/slog"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/hence/hence/clocks"
	"github.com/hence/hence/clocks/internal/clocktest"
	"github.com/hence/hence/clocks/snowflake"
	"github.com/hence/hence/hlc"
	"github.com/hence/hence/hlc/hlctest"
	"github.com/hence/hence/internal/backport"
)

// start is late in its millisecond, so that a clock that stands still soon ticks out of it.
var start = time.UnixMilli(1797848100122).Add(990 * time.Microsecond)

func options(source hlc.Source) []hlc.Option {
	return []hlc.Option{hlc.WithSource(source), hlc.WithLogger(slog.New(slog.DiscardHandler))}
}

func open(t *testing.T, source hlc.Source) *hlc.Clock {
	clock := clocktest.Must(hlc.Open(filepath.Join(t.TempDir(), "clock"), options(source)...))
	t.Cleanup(func() { _ = clock.Close() })
	return clock
}

// rising takes n ids, checks that each is above the one before, and returns the last.
func rising(t *testing.T, g *snowflake.Generator, last snowflake.ID, n int) snowflake.ID {
	t.Helper()
	for range n {
		id := clocktest.Must(g.Next())
		if id <= last {
			t.Fatalf("%v (%v, %d) follows %v (%v, %d)", id, id.Time(), id.Sequence(), last, last.Time(), last.Sequence())
		}
		last = id
	}
	return last
}

func TestGolden(t *testing.T) {
	g := snowflake.New(open(t, hlctest.NewManual(start)), 513)
	first, second := clocktest.Must(g.Next()), clocktest.Must(g.Next())
	clocktest.Golden(t, "ids.jsonl", 0, first, second, math.MaxInt64)
	if second.Time().UnixMilli() != start.UnixMilli()+1 || second.Node() != 513 || second.Sequence() != 1 {
		t.Errorf("the parts are %v, %d, %d", second.Time(), second.Node(), second.Sequence())
	}
}

// With the wall clock back past the limit, the clock has only its counter. The sequence
// then overflows, and a peer that is behind must still make later ids.
func TestOverflowWithTheWallClockSetBack(t *testing.T) {
	source := hlctest.NewManual(start)
	clock := open(t, source)
	g := snowflake.New(clock, 1023)
	last := rising(t, g, 0, 10)
	source.Step(-time.Hour)
	last = rising(t, g, last, 5000)
	if last.Time().UnixMilli() != start.UnixMilli()+2 || last.Node() != 1023 || clock.Stats().Skew != 0 {
		t.Errorf("the last id is of %v and node %d, with a skew of %v", last.Time(), last.Node(), clock.Stats().Skew)
	}

	peerClock := open(t, hlctest.NewManual(start.Add(-time.Minute)))
	peer := snowflake.New(peerClock, 0)
	clocktest.Must(peerClock.Update(clock.Now()))
	if effect := clocktest.Must(peer.Next()); effect.Time().Before(last.Time()) {
		t.Errorf("the effect is of %v, and its cause of %v", effect.Time(), last.Time())
	}
}

func TestRestart(t *testing.T) {
	for _, c := range []struct{ lead, step time.Duration }{{0, 0}, {0, -time.Minute}, {50 * time.Millisecond, 0}, {14 * time.Minute, 0}} {
		for _, crash := range []bool{false, true} {
			source, path := hlctest.NewManual(start), filepath.Join(t.TempDir(), "clock")
			clock := clocktest.Must(hlc.Open(path, options(source)...))
			g := snowflake.New(clock, 1)
			clock.Receive(hlc.NewTimestamp(start.Add(c.lead).UnixNano(), 2).String())
			last := rising(t, g, 0, 1)
			source.Advance(time.Millisecond) // the same millisecond as that id, near its end
			last = rising(t, g, last, 100)

			onDisk := clocktest.Must(os.ReadFile(path))
			if err := clock.Close(); err != nil {
				t.Fatal(err)
			}
			if crash { // leaves the file as it was before Close
				if err := os.WriteFile(path, onDisk, 0o600); err != nil {
					t.Fatal(err)
				}
			}
			source.Step(c.step)
			clock = clocktest.Must(hlc.Open(path, options(source)...))
			rising(t, snowflake.New(clock, 1), last, 100)
			if err := clock.Close(); err != nil {
				t.Fatal(err)
			}
		}
	}
}

func TestNoIDThatTheStateFileDoesNotCover(t *testing.T) {
	source := hlctest.NewManual(start)
	clock := open(t, source)
	g := snowflake.New(clock, 1)
	rising(t, g, 0, 1)
	if err := clock.Close(); err != nil {
		t.Fatal(err)
	}
	source.Advance(time.Second)
	if id, err := g.Next(); err == nil {
		t.Errorf("got the id %v after the clock's last save", id)
	}
}

func TestConcurrentUse(t *testing.T) {
	const workers, each = 4, 10_000
	g, ids := snowflake.New(open(t, hlctest.NewOffset(0)), 7), make([]snowflake.ID, workers*each)
	var wg sync.WaitGroup
	for part := range slices.Chunk(ids, each) {
		backport.Go(&wg, func() {
			for i := range part {
				part[i] = clocktest.Must(g.Next())
			}
		})
	}
	wg.Wait()
	slices.Sort(ids)
	if n := len(slices.Compact(ids)); n != workers*each {
		t.Errorf("%d distinct ids", n)
	}
	if n := testing.AllocsPerRun(100, func() { _, _ = g.Next() }); n != 0 {
		t.Errorf("%v allocations", n)
	}
}

func TestOutOfRange(t *testing.T) {
	for _, years := range []int{-20, 60} {
		g := snowflake.New(open(t, hlctest.NewManual(start.AddDate(years, 0, 0))), 1)
		if id, err := g.Next(); err == nil {
			t.Errorf("%d years from now, got the id %v", years, id)
		}
	}
	clocktest.Panics(t, "nil clock", func() { snowflake.New(nil, 0) })
	clocktest.Panics(t, "node -1", func() { snowflake.New(open(t, hlctest.NewOffset(0)), -1) })
	clocktest.Panics(t, "node 1024", func() { snowflake.New(open(t, hlctest.NewOffset(0)), 1024) })
	clocktest.Panics(t, "no state file", func() { snowflake.New(hlc.New(), 0) })
}

var malformed = []string{"", "-1", "+1", "1.0", "1e3", "0x1", "1_0", " 1", "9223372036854775808"}

func TestRefusals(t *testing.T) {
	for _, text := range append(malformed, strings.Repeat("0", 1<<20)) {
		clocktest.Refused(t, text, new(snowflake.ID).UnmarshalText([]byte(text)), clocks.ErrMalformed)
	}
	_, err := snowflake.ID(-1).MarshalText()
	clocktest.Refused(t, "negative", err, clocks.ErrMalformed)
}

func FuzzUnmarshal(f *testing.F) {
	for _, seed := range append(malformed, "9223372036854775807") {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		clocktest.Decode(t, data, (*snowflake.ID).UnmarshalText, snowflake.ID.MarshalText)
	})
}
