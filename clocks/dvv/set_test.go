package dvv_test

import (
	"encoding/json"
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/hence/hence/clocks"
	"github.com/hence/hence/clocks/dvv"
	"github.com/hence/hence/clocks/internal/clocktest"
	"github.com/hence/hence/clocks/vector"
	"github.com/hence/hence/hlc"
	"github.com/hence/hence/hlc/hlctest"
)

var replicas = []string{"a", "b", "c"}

func text[V any](s dvv.Set[V]) string { return string(clocktest.Must(json.Marshal(s))) }

func TestAlternatingClientsKeepTwoSiblings(t *testing.T) {
	var server dvv.Set[int]
	var read [2]vector.Vector
	for write := range 100 {
		client := write % 2
		server = clocktest.Must(server.Put("server", read[client], write))
		read[client] = server.Version()
		if got := server.Values(); write > 0 && !slices.Equal(got, []int{write - 1, write}) {
			t.Fatalf("after write %d the siblings are %v", write, got)
		}
	}
	if got := server.Version().String(); got != `{"server":100}` {
		t.Errorf("the version is %s", got)
	}
}

// partitionAndHeal has each replica take ten writes alone, and returns what all agree
// on once they have met and one has resolved the conflict.
func partitionAndHeal[V any](t *testing.T, write func(replica, i int, old []V) V, merge func([]V) V) V {
	t.Helper()
	sets := make([]dvv.Set[V], len(replicas))
	for i := range 10 {
		for r, s := range sets {
			sets[r] = clocktest.Must(s.Put(replicas[r], s.Version(), write(r, i, s.Values())))
		}
	}
	if order := sets[0].Compare(sets[1]); order != clocks.Concurrent {
		t.Fatalf("the partitioned replicas are %v", order)
	}
	healed := sets[0].Merge(sets[1]).Merge(sets[2])
	if len(healed.Values()) != 3 {
		t.Fatalf("healed to %s", text(healed))
	}
	resolved := clocktest.Must(healed.Resolve("a", merge))
	for _, s := range sets {
		if got := s.Merge(resolved); text(got) != text(resolved) || len(got.Values()) != 1 {
			t.Fatalf("%s does not agree with %s", text(got), text(resolved))
		}
	}
	return resolved.Values()[0]
}

func TestHealByLastWriterWins(t *testing.T) {
	type write struct {
		Name string
		At   hlc.Timestamp
	}
	source := hlctest.NewManual(time.Date(2026, 1, 1, 0, 0, 0, 0, time.UTC))
	clock := []*hlc.Clock{hlc.New(hlc.WithSource(source)), hlc.New(hlc.WithSource(source)), hlc.New(hlc.WithSource(source))}
	got := partitionAndHeal(t, func(r, i int, _ []write) write {
		source.Advance(time.Second)
		return write{fmt.Sprint(replicas[r], i), clock[r].Now()}
	}, func(siblings []write) write {
		return slices.MaxFunc(siblings, func(a, b write) int { return a.At.Compare(b.At) })
	})
	if got.Name != "c9" {
		t.Errorf("%s won", got.Name)
	}
}

func TestHealByUnion(t *testing.T) {
	got := partitionAndHeal(t, func(r, i int, old [][]string) []string {
		return append(union(old), fmt.Sprint(replicas[r], i))
	}, union)
	if len(got) != 30 {
		t.Errorf("%d of 30 writes survive: %v", len(got), got)
	}
}

// The model keeps whole sets of writes, where a Set keeps counters.
type model struct{ known, replaced map[int]bool }

func (m model) merge(o model) model {
	merged := model{map[int]bool{}, map[int]bool{}}
	for _, part := range []model{m, o} {
		maps.Copy(merged.known, part.known)
		maps.Copy(merged.replaced, part.replaced)
	}
	return merged
}

func TestSiblingsAreExactlyTheWritesThatNoOneReplaced(t *testing.T) {
	type state struct {
		dvv.Set[int]
		model
	}
	for seed := range uint64(30) {
		rng := rand.New(rand.NewPCG(seed, 0))
		now, past := make([]state, len(replicas)), []state{{}}
		for write := range 60 {
			r, read := rng.IntN(len(now)), past[rng.IntN(len(past))]
			switch s := now[r]; rng.IntN(5) {
			case 0, 1:
				now[r] = state{s.Merge(read.Set), s.merge(read.model)}
			case 2:
				now[r] = state{clocktest.Must(s.Delete(replicas[r], read.Version())), s.merge(model{read.known, read.known})}
			default:
				now[r] = state{clocktest.Must(s.Put(replicas[r], read.Version(), write)), s.merge(model{read.known, read.known})}
				now[r].known[write] = true
			}
			past = append(past, now[r])
		}
		for _, a := range past {
			want := slices.DeleteFunc(slices.Sorted(maps.Keys(a.known)), func(w int) bool { return a.replaced[w] })
			if got := slices.Sorted(slices.Values(a.Values())); !slices.Equal(got, want) {
				t.Fatalf("seed %d: siblings %v, want %v", seed, got, want)
			}
			b, c := past[rng.IntN(len(past))].Set, past[rng.IntN(len(past))].Set
			if text(a.Merge(b)) != text(b.Merge(a.Set)) || text(a.Merge(a.Set)) != text(a.Set) ||
				text(a.Merge(b).Merge(c)) != text(a.Merge(b.Merge(c))) {
				t.Fatalf("seed %d: merge breaks a law on %s, %s and %s", seed, text(a.Set), text(b), text(c))
			}
		}
	}
}

func TestResolveWithoutConflictWritesNothing(t *testing.T) {
	s := clocktest.Must(dvv.Set[int]{}.Put("a", vector.Vector{}, 1))
	if got := clocktest.Must(s.Resolve("a", nil)); text(got) != text(s) {
		t.Errorf("got %s", text(got))
	}
}

func TestForgedVersionCannotBlockAKey(t *testing.T) {
	var forged vector.Vector
	if err := forged.UnmarshalText([]byte(`{"b":18446744073709551615}`)); err != nil {
		t.Fatal(err)
	}
	s := clocktest.Must(dvv.Set[int]{}.Put("a", vector.Vector{}, 1))
	got, err := s.Put("a", forged, 2)
	clocktest.Refused(t, "Put", err, clocks.ErrTooFarAhead)
	if text(got) != text(s) {
		t.Errorf("the set became %s", text(got))
	}
	clocktest.Refused(t, "Unmarshal", s.UnmarshalJSON([]byte(`{"version":`+forged.String()+`,"siblings":[]}`)), clocks.ErrTooFarAhead)
}

func crowded(n int) []byte {
	siblings := make([]string, n)
	for i := range siblings {
		siblings[i] = fmt.Sprintf(`{"node":"a","counter":%d,"value":0}`, i+1)
	}
	return fmt.Appendf(nil, `{"version":{"a":%d},"siblings":[%s]}`, n, strings.Join(siblings, ","))
}

func TestSiblingLimit(t *testing.T) {
	var s dvv.Set[int]
	clocktest.Refused(t, "Unmarshal", s.UnmarshalJSON(crowded(10_001)), clocks.ErrTooLarge)
	if err := s.UnmarshalJSON(crowded(10_000)); err != nil {
		t.Fatal(err)
	}
	_, err := s.Put("a", vector.Vector{}, 1)
	clocktest.Refused(t, "Put", err, clocks.ErrTooLarge)
	s = s.Merge(clocktest.Must(dvv.Set[int]{}.Put("b", vector.Vector{}, 1)))
	_, err = s.MarshalJSON()
	clocktest.Refused(t, "Marshal", err, clocks.ErrTooLarge)
	if got := clocktest.Must(s.Resolve("a", slices.Max)).Values(); !slices.Equal(got, []int{1}) {
		t.Errorf("resolved to %v", got)
	}
}

func TestGolden(t *testing.T) {
	var zero dvv.Set[string]
	s := clocktest.Must(zero.Put("a", vector.Vector{}, "water"))
	read := s.Version()
	s = clocktest.Must(clocktest.Must(s.Put("b", read, "milk")).Put("a", read, "tea"))
	clocktest.Golden(t, "sets.jsonl", zero, s, clocktest.Must(s.Delete("a", s.Version())))
}

var malformed = []string{
	``, `[]`, `{}`, `{"version":{}}`, `{"siblings":[]}`, `{"version":null,"siblings":[]}`, `{"version":{},"siblings":{}}`,
	`{"version":{"a":-1},"siblings":[]}`, `{"version":{},"siblings":[null]}`,
	`{"version":{"a":1},"siblings":[{"node":"a","counter":2,"value":0}]}`,
	`{"version":{"a":1},"siblings":[{"node":"a","counter":1,"value":"text"}]}`,
	`{"version":{"a":1},"siblings":[{"node":"a","counter":1,"value":0},{"node":"a","counter":1,"value":1}]}`,
}

func TestRefusals(t *testing.T) {
	var s dvv.Set[int]
	for _, data := range append(malformed, `{"version":{},"siblings":`+strings.Repeat("[", 1<<20)) {
		clocktest.Refused(t, data, s.UnmarshalJSON([]byte(data)), clocks.ErrMalformed)
	}
	clocktest.Refused(t, "long", s.UnmarshalJSON(make([]byte, 16<<20+1)), clocks.ErrTooLarge)
}

func FuzzUnmarshal(f *testing.F) {
	for _, seed := range append(malformed, string(crowded(3))) {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		s, ok := clocktest.Decode(t, data, (*dvv.Set[int]).UnmarshalJSON, dvv.Set[int].MarshalJSON)
		if !ok {
			return
		}
		if got := s.Merge(clocktest.Must(s.Put("a", s.Version(), 7))).Values(); !slices.Equal(got, []int{7}) {
			t.Fatalf("a write that saw everything left %v", got)
		}
	})
}
