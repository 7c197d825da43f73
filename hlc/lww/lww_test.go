package lww_test

import (
	"encoding/json"
	"errors"
	"log/slog"
	"maps"
	"math/rand/v2"
	"os"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/hence/hence/hlc"
	"github.com/hence/hence/hlc/hlctest"
	"github.com/hence/hence/hlc/lww"
	"github.com/hence/hence/internal/backport"
)

var start = time.Date(2026, 12, 21, 10, 15, 0, 0, time.UTC)

type state = map[string]lww.Entry[string]

func clockAt(node hlc.NodeID, offset time.Duration) *hlc.Clock {
	return clockOn(node, hlctest.NewManual(start.Add(offset)))
}

func clockOn(node hlc.NodeID, source hlc.Source) *hlc.Clock {
	return hlc.New(hlc.WithNode(node), hlc.WithSource(source), hlc.WithLogger(slog.New(slog.DiscardHandler)))
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// randomState draws from few keys and timestamps, so that even the ties that honest
// clocks never make are common.
func randomState(rng *rand.Rand) state {
	s := state{}
	for range rng.IntN(6) {
		at := hlc.NewTimestamp(start.UnixNano()+rng.Int64N(3), hlc.NodeID(rng.IntN(2)))
		s[string(rune('a'+rng.IntN(3)))] = lww.Entry[string]{Value: string(rune('x' + rng.IntN(3))), Timestamp: at, Deleted: rng.IntN(4) == 0}
	}
	return s
}

func TestMergeLaws(t *testing.T) {
	clock := clockAt(9, 0)
	for name, merge := range map[string]func(a, b state) state{
		"map": func(a, b state) state {
			m := lww.NewMap[string, string](clock)
			check(t, errors.Join(m.Merge(a), m.Merge(b)))
			if live := maps.Collect(m.All()); len(live) != m.Len() {
				t.Fatalf("Len is %d with the values %v", m.Len(), live)
			}
			return m.Entries()
		},
		"register": func(a, b state) state {
			r := lww.NewRegister[string](clock)
			check(t, errors.Join(r.Merge(a["a"]), r.Merge(b["a"])))
			return state{"a": r.Entry()}
		},
	} {
		rng := rand.New(rand.NewPCG(1, 1))
		for range 1000 {
			a, b, c := randomState(rng), randomState(rng), randomState(rng)
			if !maps.Equal(merge(a, b), merge(b, a)) {
				t.Fatalf("%s: not commutative on %v and %v", name, a, b)
			}
			if !maps.Equal(merge(merge(a, b), c), merge(a, merge(b, c))) {
				t.Fatalf("%s: not associative on %v, %v and %v", name, a, b, c)
			}
			if !maps.Equal(merge(a, a), merge(a, nil)) || merge(a, a)["a"] != a["a"] {
				t.Fatalf("%s: not idempotent on %v", name, a)
			}
		}
	}
}

func TestClassicLoss(t *testing.T) {
	fastWall, rightWall := hlctest.NewManual(start.Add(2*time.Second)), hlctest.NewManual(start)
	fast, right := lww.NewRegister[string](clockOn(1, fastWall)), lww.NewRegister[string](clockOn(2, rightWall))
	byWall := lww.NewRegister[string](clockAt(3, 0))
	writeByWall := func(wall *hlctest.Manual, value string) {
		now, _ := wall.Read()
		check(t, byWall.Merge(lww.Entry[string]{Value: value, Timestamp: hlc.NewTimestamp(now.UnixNano(), 0)}))
	}

	writeByWall(fastWall, "old")
	check(t, right.Merge(fast.Set("old")))
	fastWall.Advance(time.Second)
	rightWall.Advance(time.Second)
	writeByWall(rightWall, "new")
	check(t, fast.Merge(right.Set("new")))

	for r, want := range map[*lww.Register[string]]string{byWall: "old", fast: "new", right: "new"} {
		if got, _ := r.Get(); got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}

func TestFarFutureWriteCannotBlockAKey(t *testing.T) {
	clock := clockAt(1, 0)
	m, r := lww.NewMap[string, string](clock), lww.NewRegister[string](clock)
	forged := lww.NewRegister[string](clockAt(2, 24*time.Hour)).Set("forged")
	honest := lww.NewRegister[string](clockAt(3, time.Second)).Set("honest")

	mapErr := m.Merge(state{"blocked": forged, "other": honest})
	for _, err := range []error{mapErr, r.Merge(forged)} {
		if !errors.Is(err, hlc.ErrTooFarAhead) {
			t.Fatalf("got %v", err)
		}
	}
	if !strings.Contains(mapErr.Error(), `1 of 2 entries refused, such as key "blocked"`) {
		t.Errorf("the error does not name the key: %v", mapErr)
	}
	m.Set("blocked", "mine")
	if got := maps.Collect(m.All()); !maps.Equal(got, map[string]string{"blocked": "mine", "other": "honest"}) {
		t.Errorf("the map holds %v", got)
	}
	if _, ok := r.Get(); ok || clock.Now().Time().After(start.Add(2*time.Second)) {
		t.Errorf("the register holds %v, and the clock is at %v", r.Entry(), clock.Now())
	}
}

func TestDeleteOutlivesOlderWritesUntilPruned(t *testing.T) {
	clock := clockAt(1, time.Second)
	m := lww.NewMap[string, string](clock)
	late := state{"k": lww.NewMap[string, string](clockAt(2, 0)).Set("k", "v")}
	m.Set("kept", "v")
	deleted := m.Delete("k")
	check(t, m.Merge(late))
	if _, ok := m.Get("k"); ok || m.Len() != 1 {
		t.Errorf("the key came back: %v", m.Entries())
	}
	if early, due := m.Prune(deleted.Timestamp), m.Prune(clock.Now()); early != 0 || due != 1 || len(m.Entries()) != 1 {
		t.Errorf("pruned %d and %d, leaving %v", early, due, m.Entries())
	}

	r := lww.NewRegister[string](clock)
	r.Delete()
	check(t, r.Merge(late["k"]))
	if got, ok := r.Get(); ok {
		t.Errorf("the register came back as %q", got)
	}
}

func TestGolden(t *testing.T) {
	m, r := lww.NewMap[string, string](clockAt(1, 0)), lww.NewRegister[int](clockAt(1, 0))
	m.Set("colour", "red")
	m.Delete("size")
	r.Set(7)
	for file, pair := range map[string][2]json.Marshaler{
		"testdata/map.json":       {m, lww.NewMap[string, string](clockAt(2, 0))},
		"testdata/unwritten.json": {lww.NewRegister[int](clockAt(1, 0)), lww.NewRegister[int](clockAt(2, 0))},
		"testdata/register.json":  {r, lww.NewRegister[int](clockAt(2, 0))},
	} {
		want, err := os.ReadFile(file)
		check(t, err)
		check(t, json.Unmarshal(want, pair[1]))
		for _, replica := range pair {
			if got, err := json.Marshal(replica); err != nil || string(got) != strings.TrimSpace(string(want)) {
				t.Errorf("%s: got %s, %v", file, got, err)
			}
		}
	}
}

func TestBadJSON(t *testing.T) {
	m, r := lww.NewMap[string, int](clockAt(1, 0)), lww.NewRegister[int](clockAt(1, 0))
	for _, entry := range []string{`{`, `{}`, `7`, `{"value":7}`, `{"value":7,"timestamp":"noon"}`,
		`{"value":"seven","timestamp":"2026-12-21T10:15:00.000000000Z-0000000000000001"}`} {
		for _, err := range []error{r.UnmarshalJSON([]byte(entry)), m.UnmarshalJSON([]byte(`{"k":` + entry + `}`))} {
			if !errors.Is(err, hlc.ErrMalformed) {
				t.Errorf("%s: got %v", entry, err)
			}
		}
	}
	check(t, errors.Join(r.UnmarshalJSON([]byte("null")), m.UnmarshalJSON([]byte("null"))))
	if !r.Entry().Timestamp.IsZero() || len(m.Entries()) != 0 {
		t.Errorf("the register is %v, and the map %v", r.Entry(), m.Entries())
	}
	if err := json.Unmarshal([]byte(`{}`), new(lww.Map[string, int])); err == nil || !strings.Contains(err.Error(), "NewMap") {
		t.Errorf("without a clock: %v", err)
	}
}

func TestConcurrentReplicasConverge(t *testing.T) {
	replicas := []*lww.Map[int, int]{lww.NewMap[int, int](clockAt(1, 0)), lww.NewMap[int, int](clockAt(2, time.Minute))}
	var wg sync.WaitGroup
	for w := range 4 {
		backport.Go(&wg, func() {
			for i := range 300 {
				delta := map[int]lww.Entry[int]{i % 7: replicas[w%2].Set(i%7, w), i%5 + 7: replicas[w%2].Delete(i%5 + 7)}
				if err := replicas[1-w%2].Merge(delta); err != nil {
					t.Error(err)
				}
			}
		})
	}
	wg.Wait()
	if a, b := replicas[0].Entries(), replicas[1].Entries(); !maps.Equal(a, b) || replicas[0].Len() != 7 {
		t.Errorf("the replicas hold\n%v and\n%v", a, b)
	}
}

func FuzzUnmarshal(f *testing.F) {
	f.Add([]byte(`{"k":{"value":"v","timestamp":"2026-12-21T10:29:00.000000000Z-0000000000000002"}}`))
	f.Add([]byte(`{"k":{"timestamp":"2199-12-21T10:15:00.000000000Z-0000000000000002","deleted":true}}`))
	f.Fuzz(func(t *testing.T, data []byte) {
		m := lww.NewMap[string, string](clockAt(1, 0))
		_ = m.UnmarshalJSON(data) // whatever was merged or refused, a new write must win
		for key := range m.Entries() {
			if written := m.Set(key, "mine"); m.Entry(key) != written {
				t.Fatalf("key %q is blocked by %v", key, m.Entry(key))
			}
		}
	})
}

func TestEntryOfWhatWasNeverWrittenMergesAsNothing(t *testing.T) {
	m, r := lww.NewMap[string, string](clockAt(1, 0)), lww.NewRegister[string](clockAt(1, 0))
	check(t, errors.Join(m.Merge(state{"k": m.Entry("k")}), r.Merge(r.Entry())))
	if len(m.Entries()) != 0 {
		t.Errorf("the map holds %v", m.Entries())
	}
	if err := m.Merge(state{"k": {Value: "unstamped"}}); !errors.Is(err, hlc.ErrMalformed) {
		t.Errorf("got %v", err)
	}
}

func TestAnUnwrittenRegisterLosesNoWrite(t *testing.T) {
	type profile struct{ Name *lww.Register[string] }
	here, fresh := profile{lww.NewRegister[string](clockAt(1, 0))}, profile{lww.NewRegister[string](clockAt(2, 0))}
	written := here.Name.Set("Ada")
	data, err := json.Marshal(fresh)
	check(t, errors.Join(err, json.Unmarshal(data, &here), json.Unmarshal(data, &fresh)))
	for _, data := range []string{string(data), `{"Name":null}`} {
		var remote struct{ Name lww.Entry[string] }
		check(t, json.Unmarshal([]byte(data), &remote))
		check(t, errors.Join(here.Name.Merge(remote.Name), fresh.Name.Merge(remote.Name)))
	}
	if here.Name.Entry() != written || fresh.Name.Entry() != (lww.Entry[string]{}) {
		t.Errorf("the registers hold %v and %v", here.Name.Entry(), fresh.Name.Entry())
	}
}

func TestARefusedEntryWinsOnceItIsWithinTheLimit(t *testing.T) {
	source := hlctest.NewManual(start)
	r, future := lww.NewRegister[string](clockOn(1, source)), lww.NewRegister[string](clockAt(2, time.Hour)).Set("old")
	if err := r.Merge(future); !errors.Is(err, hlc.ErrTooFarAhead) {
		t.Fatalf("got %v", err)
	}
	source.Advance(50 * time.Minute)
	r.Set("new")
	if check(t, r.Merge(future)); r.Entry() != future {
		t.Errorf("the register holds %v", r.Entry())
	}
}

func TestApplyTakesHistoryInOrderUntilAVersionAndRefusesNothing(t *testing.T) {
	clock := clockAt(1, 0)
	view, replica := lww.NewMap[string, string](clock), lww.NewMap[string, string](clockAt(2, 0))
	early, farAhead := clockAt(3, -time.Hour).Now(), clockAt(3, time.Hour).Now()
	for n, step := range []struct {
		event lww.Entry[string]
		want  string
	}{
		{lww.Entry[string]{Value: "c"}, "c"},
		{lww.Entry[string]{Value: "b"}, "b"},
		{lww.Entry[string]{Deleted: true}, ""},
		{lww.Entry[string]{Value: "a"}, "a"},
		{lww.Entry[string]{Value: "versioned", Timestamp: early}, "versioned"},
		{lww.Entry[string]{Value: "history again"}, "versioned"},
		{lww.Entry[string]{Value: "ahead", Timestamp: farAhead}, "ahead"},
	} {
		view.Apply("k", step.event)
		if got, ok := view.Get("k"); got != step.want || ok != (got != "") {
			t.Errorf("after event %d the value is %q, %v", n, got, ok)
		}
		if step.event.Timestamp != farAhead {
			state, err := json.Marshal(view)
			check(t, errors.Join(err, json.Unmarshal(state, replica)))
			if replica.Entry("k") != view.Entry("k") {
				t.Errorf("after event %d a replica has %v", n, replica.Entry("k"))
			}
		}
	}
	if clock.Now().After(farAhead) {
		t.Error("the clock followed a version past the limit")
	}
}
