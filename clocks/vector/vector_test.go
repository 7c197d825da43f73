package vector_test

import (
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"strings"
	"testing"

	"github.com/hence/hence/clocks"
	"github.com/hence/hence/clocks/internal/clocktest"
	"github.com/hence/hence/clocks/vector"
	"github.com/hence/hence/internal/backport/synctest"
)

func mustParse(t *testing.T, text string) (v vector.Vector) {
	t.Helper()
	if err := json.Unmarshal([]byte(text), &v); err != nil {
		t.Fatal(err)
	}
	return v
}

// wide returns the JSON of n nodes whose names start with prefix.
func wide(prefix string, n int) string {
	members := make([]string, n)
	for i := range members {
		members[i] = fmt.Sprintf(`"%s%d":1`, prefix, i)
	}
	return "{" + strings.Join(members, ",") + "}"
}

func TestCompareAndMerge(t *testing.T) {
	for _, c := range []struct {
		a, b   string
		order  clocks.Order
		merged string
	}{
		{`{}`, `null`, clocks.Equal, `{}`},
		{`{"a":0}`, `{"b":0}`, clocks.Equal, `{}`},
		{`{"b":2,"a":1}`, ` { "a" : 1, "b" : 2, "c" : 0 } `, clocks.Equal, `{"a":1,"b":2}`},
		{`{}`, `{"a":1}`, clocks.Before, `{"a":1}`},
		{`{"a":2,"b":2,"c":0}`, `{"a":2,"b":2,"c":2}`, clocks.Before, `{"a":2,"b":2,"c":2}`},
		{`{"a":1,"b":1}`, `{"b":1}`, clocks.After, `{"a":1,"b":1}`},
		{`{"a":9007199254740993}`, `{"a":9007199254740992}`, clocks.After, `{"a":9007199254740993}`},
		{`{"a":18446744073709551615}`, `{"a":1}`, clocks.After, `{"a":18446744073709551615}`},
		{`{"a":1}`, `{"A":1}`, clocks.Concurrent, `{"A":1,"a":1}`},
		{`{"a":2,"b":3,"c":1}`, `{"a":1,"b":4,"c":1}`, clocks.Concurrent, `{"a":2,"b":4,"c":1}`},
	} {
		a, b := mustParse(t, c.a), mustParse(t, c.b)
		if got := a.Compare(b); got != c.order {
			t.Errorf("%s against %s: %v, want %v", c.a, c.b, got, c.order)
		}
		if ab, ba := a.Merge(b).String(), b.Merge(a).String(); ab != c.merged || ba != c.merged {
			t.Errorf("%s and %s merge to %s and %s, want %s", c.a, c.b, ab, ba, c.merged)
		}
	}
}

func TestCompareAllocatesNothing(t *testing.T) {
	a, b := mustParse(t, wide("n", 1000)), mustParse(t, wide("n", 999))
	if n := testing.AllocsPerRun(10, func() { a.Compare(b) }); n != 0 {
		t.Errorf("%v allocations", n)
	}
}

func TestVectorsAreImmutable(t *testing.T) {
	c := vector.New("b")
	v := clocktest.Must(c.Update(mustParse(t, `{"a":1,"c":1}`)))
	alias := v
	c.Now()
	c.Drop("a")
	clocktest.Must(v.Tick("c"))
	v.Without("b")
	if err := alias.UnmarshalText([]byte(`{"x":9}`)); err != nil {
		t.Fatal(err)
	}
	if got := maps.Collect(v.All()); !maps.Equal(got, map[string]uint64{"a": 1, "b": 1, "c": 1}) {
		t.Errorf("the vector became %v", got)
	}
}

func TestDroppedNodesStayAway(t *testing.T) {
	c, stale := vector.New("a"), mustParse(t, `{"b":1,"gone":7}`)
	clocktest.Must(c.Update(stale))
	c.Drop("gone")
	if got := clocktest.Must(c.Update(stale)).String(); got != `{"a":2,"b":1}` {
		t.Errorf("got %s", got)
	}
	clocktest.Panics(t, "dropping itself", func() { c.Drop(c.Node()) })
}

func TestRestartFromSavedVector(t *testing.T) {
	saved := mustParse(t, `{"a":50,"b":3}`)
	if got := clocktest.Must(vector.New("a").Update(saved)); got.Get("a") != 51 || got.Compare(saved) != clocks.After {
		t.Errorf("got %v", got)
	}
}

func TestNeverTruncated(t *testing.T) {
	c := vector.New("self")
	full := clocktest.Must(c.Update(mustParse(t, wide("n", 9999))))
	if back := mustParse(t, full.String()); back.Len() != 10_000 {
		t.Errorf("%d nodes came back", back.Len())
	}
	newcomer := mustParse(t, `{"new":1}`)
	_, err := c.Update(newcomer)
	clocktest.Refused(t, "Update", err, clocks.ErrTooLarge)
	_, err = full.Tick("new")
	clocktest.Refused(t, "Tick", err, clocks.ErrTooLarge)
	_, err = json.Marshal(full.Merge(newcomer))
	clocktest.Refused(t, "Marshal", err, clocks.ErrTooLarge)
	if c.Peek().Compare(full) != clocks.Equal {
		t.Error("the refusal changed the clock")
	}
	c.Drop("n0")
	if _, err := c.Update(newcomer); err != nil {
		t.Errorf("after the remedy: %v", err)
	}
}

func TestLiar(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		clocktest.Liar(t, vector.New("victim"), vector.New("peer"), func(n uint64) vector.Vector {
			return mustParse(t, fmt.Sprintf(`{"victim":%d}`, n))
		})
	})
}

func TestConcurrentUse(t *testing.T) {
	var own []uint64
	for _, v := range clocktest.Hammer(vector.New("a"), vector.New("b")) {
		own = append(own, v.Get("a"))
	}
	slices.Sort(own)
	if len(slices.Compact(own)) != 2000 {
		t.Error("two events share a count")
	}
}

func TestBadNames(t *testing.T) {
	for _, name := range []string{"", "\xff", strings.Repeat("n", 256)} {
		clocktest.Panics(t, "New", func() { vector.New(name) })
		if v, err := (vector.Vector{}).Tick(name); err == nil {
			t.Errorf("Tick(%q) = %v", name, v)
		}
	}
}

func TestGolden(t *testing.T) {
	var zero, node, mixed vector.Vector
	for range 3 {
		node = clocktest.Must(node.Tick("node"))
	}
	for _, name := range []string{`z "é"`, "b", "a", "b"} {
		mixed = clocktest.Must(mixed.Tick(name))
	}
	clocktest.Golden(t, "vectors.jsonl", zero, node, mixed)
}

var malformed = []string{
	``, `{`, `{"a"`, `{"a":`, `{"a":1`, `{"a":1,}`, `{"a":1]`, `{"a":1}{}`, `{"a":1}x`, `{1:1}`, `[]`, `3`, `"a"`,
	`{"a":-1}`, `{"a":-0}`, `{"a":1.5}`, `{"a":1.0}`, `{"a":1e3}`, `{"a":01}`, `{"a":18446744073709551616}`,
	`{"a":"1"}`, `{"a":null}`, `{"a":true}`, `{"a":{"b":1}}`, `{"a":[1]}`,
	`{"a":1,"a":2}`, `{"a":0,"b":1,"a":0}`, `{"a":1,"\u0061":1}`, "{\"\xff\":1}",
}

func TestRefusals(t *testing.T) {
	v := mustParse(t, `{"kept":1}`)
	for _, text := range append(malformed, `{"a":`+strings.Repeat("[", 1<<20)) {
		clocktest.Refused(t, text, v.UnmarshalJSON([]byte(text)), clocks.ErrMalformed)
	}
	for _, text := range []string{wide("n", 10_001), wide(strings.Repeat("n", 255), 1), strings.Repeat(" ", 16<<20) + "{}"} {
		clocktest.Refused(t, text, v.UnmarshalJSON([]byte(text)), clocks.ErrTooLarge)
	}
	if err := v.UnmarshalJSON([]byte("null")); err != nil || v.String() != `{"kept":1}` {
		t.Errorf("the vector became %v, %v", v, err)
	}
}

func FuzzUnmarshal(f *testing.F) {
	for _, seed := range append(malformed, `{"b":1,"a":18446744073709551615,"":0}`) {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		v, ok := clocktest.Decode(t, data, (*vector.Vector).UnmarshalJSON, vector.Vector.MarshalJSON)
		if !ok {
			return
		}
		var plain map[string]uint64
		err := json.Unmarshal(data, &plain)
		maps.DeleteFunc(plain, func(_ string, n uint64) bool { return n == 0 })
		if err != nil || !maps.Equal(plain, maps.Collect(v.All())) {
			t.Fatalf("got %v, but encoding/json reads %v, %v", v, plain, err)
		}
		if next, err := vector.New("a").Update(v); err == nil && next.Compare(v) != clocks.After {
			t.Fatalf("%v is not after %v", next, v)
		}
	})
}
