package hlclog_test

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"log/slog"
	"math/rand/v2"
	"net/url"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/hence/hence/hlc"
	"github.com/hence/hence/hlc/hlclog"
)

type secret struct{ Text string }

type order struct {
	Items  []string
	Totals map[string][2]int
	Due    *time.Time
	Note   any
}

type counter struct{ n int }

func (c *counter) String() string { return fmt.Sprint("count ", c.n) }

type guarded struct {
	mu    sync.Mutex
	names []string
}

func (g *guarded) LogValue() slog.Value {
	g.mu.Lock()
	defer g.mu.Unlock()
	return slog.GroupValue(slog.Any("names", g.names))
}

// redacting drops by key, by type and by identity, and makes a group that it then empties.
var redacting = &slog.HandlerOptions{Level: slog.LevelDebug, ReplaceAttr: func(groups []string, a slog.Attr) slog.Attr {
	_, hidden := a.Value.Any().(*secret)
	switch {
	case hidden || a.Key == "password" || a.Value.Any() == any(io.EOF):
		return slog.Attr{}
	case a.Key == "login":
		return slog.Group("login", "password", a.Value)
	case a.Key == "depth":
		return slog.Int(a.Key, len(groups))
	}
	return a
}}

// debugIn has a level for each group. Like a handler that fans out, it asks again in Handle.
type debugIn struct {
	slog.Handler
	on bool
}

func (h debugIn) Enabled(_ context.Context, level slog.Level) bool {
	return h.on || level >= slog.LevelInfo
}
func (h debugIn) WithGroup(name string) slog.Handler {
	return debugIn{h.Handler.WithGroup(name), h.on || name == "db"}
}

func (h debugIn) WithAttrs(attrs []slog.Attr) slog.Handler {
	defer clear(attrs) // it owns them
	return debugIn{h.Handler.WithAttrs(attrs), h.on || slices.ContainsFunc(attrs, func(a slog.Attr) bool { return a.Key == "depth" })}
}

func (h debugIn) Handle(ctx context.Context, r slog.Record) error {
	if !h.Enabled(ctx, r.Level) {
		return nil
	}
	return h.Handler.Handle(ctx, r)
}

// A program derives loggers, logs through them, and changes what it gave them.
type program struct {
	*rand.Rand
	changes []func()
}

func (p *program) attrs(most int) []any {
	attrs := make([]any, p.IntN(most+1))
	for i := range attrs {
		attrs[i] = p.attr(most / 3)
	}
	return attrs
}

func (p *program) attr(most int) slog.Attr {
	changing := func(value any, change func()) slog.Attr {
		p.changes = append(p.changes, change)
		return slog.Any(fmt.Sprint("k", p.IntN(100)), value)
	}
	switch p.IntN(14) {
	case 0:
		return slog.Attr{}
	case 1:
		return slog.String([]string{"password", "login", "depth"}[p.IntN(3)], "x")
	case 2, 3:
		return slog.Group([]string{"", "auth"}[p.IntN(2)], p.attrs(most)...)
	case 4:
		list := []int{1}
		m := map[string]any{"n": 0, "list": list, "none": nil}
		return changing(m, func() { m["n"] = p.Int(); list[0]++ })
	case 5:
		b := []byte("abc")
		return changing(b, func() { b[0] ^= 2 })
	case 6:
		due := time.Unix(0, 0).UTC()
		o := &order{Items: []string{"a"}, Totals: map[string][2]int{}, Due: &due, Note: [1][]int{{1}}}
		return changing(o, func() { o.Items[0] += "a"; o.Totals["x"] = [2]int{p.Int()}; due = due.Add(time.Hour); o.Note = 1 })
	case 7:
		c := &counter{}
		return changing(c, func() { c.n++ })
	case 8:
		g := &guarded{names: []string{"a"}}
		return changing(g, func() { g.names[0] += "b" })
	case 9:
		u := &url.URL{Host: "a"}
		return changing(u, func() { u.Path += "/b" })
	case 10:
		return slog.Any("fixed", []any{&secret{"s"}, io.EOF, nil, (*order)(nil), reflect.TypeFor[order](), time.UTC}[p.IntN(6)])
	default:
		return slog.Int("n", p.IntN(10))
	}
}

func runProgram(ctx context.Context, seed uint64, h slog.Handler) {
	p, loggers := &program{Rand: rand.New(rand.NewPCG(seed, 1))}, []*slog.Logger{slog.New(h)}
	for range 40 {
		switch logger := loggers[p.IntN(len(loggers))]; p.IntN(6) {
		case 0:
			loggers = append(loggers, logger.WithGroup([]string{"", "req", "db"}[p.IntN(3)]))
		case 1:
			loggers = append(loggers, logger.With(p.attrs(4)...))
		case 2:
			for _, change := range p.changes {
				change()
			}
		default:
			if record := slog.NewRecord(time.Time{}, slog.Level(4*p.IntN(3)-4), "m", 0); logger.Enabled(ctx, record.Level) {
				record.Add(p.attrs(1 + p.IntN(2)*19)...)
				_ = logger.Handler().Handle(ctx, record)
			}
		}
	}
}

// The allowed differences: each record has hlc and hlc_cause, and a value that cannot be
// copied is read late (see TestWhatCannotBeCopiedIsShared).
func TestRandomProgramsLogTheSameWrapped(t *testing.T) {
	// After With has emptied a group, slog's text handler puts its name before all later keys.
	ours := regexp.MustCompile(`,"hlc":"[^"]{47}","hlc_cause":"[^"]{47}"| \S*hlc=\S{47} \S*hlc_cause=\S{47}`)
	clock := noonClock()
	ctx := hlc.NewContext(t.Context(), clock.Receive(noonClock().Stamp()))
	for name, handler := range map[string]func(io.Writer) slog.Handler{
		"json":       func(w io.Writer) slog.Handler { return slog.NewJSONHandler(w, redacting) },
		"text":       func(w io.Writer) slog.Handler { return slog.NewTextHandler(w, redacting) },
		"plain json": func(w io.Writer) slog.Handler { return slog.NewJSONHandler(w, nil) },
		"plain text": func(w io.Writer) slog.Handler { return slog.NewTextHandler(w, nil) },
		"own":        func(w io.Writer) slog.Handler { return debugIn{Handler: slog.NewJSONHandler(w, redacting)} },
	} {
		for seed := range uint64(150) {
			var bare, wrapped bytes.Buffer
			runProgram(ctx, seed, handler(&bare))
			runProgram(ctx, seed, hlclog.Wrap(handler(&wrapped), clock))
			want, got := slices.Collect(strings.Lines(bare.String())), slices.Collect(strings.Lines(wrapped.String()))
			if len(got) != len(want) {
				t.Fatalf("%s, seed %d: %d records, and %d bare", name, seed, len(got), len(want))
			}
			for i, line := range got {
				var top struct{ HLC hlc.Timestamp }
				if json.Valid([]byte(want[i])) && (json.Unmarshal([]byte(line), &top) != nil || top.HLC.IsZero()) ||
					!ours.MatchString(line) || ours.ReplaceAllString(line, "") != want[i] {
					t.Fatalf("%s, seed %d:\nwrapped %sbare    %s", name, seed, line, want[i])
				}
			}
		}
	}
}

func TestWhatCannotBeCopiedIsShared(t *testing.T) {
	var out, text bytes.Buffer
	logger := slog.New(hlclog.Wrap(slog.NewTextHandler(&out, nil), noonClock())).WithGroup("g").With("text", &text)
	text.WriteString("later")
	if logger.Info("m"); !strings.Contains(out.String(), "g.text=later") {
		t.Errorf("log: %s", &out)
	}
}

func TestCyclicValuesAreCopied(t *testing.T) {
	type ring struct{ Next, Prev *ring }
	r, m, s := &ring{}, map[string]any{}, []any{nil}
	r.Next, r.Prev, m["m"], s[0] = r, r, m, s
	var bare, wrapped bytes.Buffer
	slog.New(slog.NewJSONHandler(&bare, withoutTime)).WithGroup("g").With("r", r, "m", m, "s", s).Info("m")
	slog.New(hlclog.Wrap(slog.NewJSONHandler(&wrapped, withoutTime), noonClock())).WithGroup("g").With("r", r, "m", m, "s", s).Info("m")
	if got, want := strings.Count(wrapped.String(), "cycle"), strings.Count(bare.String(), "cycle"); got != want || want == 0 {
		t.Errorf("wrapped %sbare    %s", &wrapped, &bare)
	}
}

func TestManyGoroutinesShareAGroupWhileItsMapChanges(t *testing.T) {
	var out bytes.Buffer
	tags := map[string]int{"n": 0}
	logger := slog.New(hlclog.Wrap(slog.NewJSONHandler(&out, nil), noonClock())).WithGroup("g").With("tags", tags)
	var wg sync.WaitGroup
	for range 16 {
		wg.Add(1)
		go func() {
			defer wg.Done()
			for range 50 {
				logger.Info("m")
			}
		}()
	}
	for n := range 1000 {
		tags["n"] = n
	}
	wg.Wait()
	if n := strings.Count(out.String(), `"g":{"tags":{"n":0}}`); n != 16*50 {
		t.Errorf("%d records have the map as it was given", n)
	}
}

type (
	cache  map[int]int
	tagged struct {
		Name  string
		Cache cache `json:"-"`
	}
	marshals struct {
		Name  string
		Cache cache
	}
	stringer marshals
	linked   struct{ Owner *marshals }
)

func (m *marshals) MarshalJSON() ([]byte, error) { return json.Marshal(m.Name) }
func (s stringer) String() string                { return s.Name }

// A copy of the cache would mean that With had read it, which kills a program that is writing to it.
func TestWithLeavesAloneWhatTheHandlerDoesNotRead(t *testing.T) {
	shared := cache{1: 1}
	for _, c := range []struct {
		value   any
		asText  bool
		cacheOf func(any) cache
	}{
		{&tagged{"acme", shared}, false, func(v any) cache { return v.(*tagged).Cache }},
		{map[int]tagged{1: {"acme", shared}}, false, func(v any) cache { return v.(map[int]tagged)[1].Cache }},
		{&marshals{"acme", shared}, false, func(v any) cache { return v.(*marshals).Cache }},
		{[]marshals{{"acme", shared}}, false, func(v any) cache { return v.([]marshals)[0].Cache }},
		{stringer{"acme", shared}, true, func(v any) cache { return v.(stringer).Cache }},
		{linked{&marshals{"acme", shared}}, true, func(v any) cache { return v.(linked).Owner.Cache }},
	} {
		var given any
		options := &slog.HandlerOptions{ReplaceAttr: func(_ []string, a slog.Attr) slog.Attr {
			if a.Key == "tenant" {
				given = a.Value.Any()
			}
			return a
		}}
		handlers := []slog.Handler{slog.NewJSONHandler(io.Discard, options), debugIn{Handler: slog.NewJSONHandler(io.Discard, options)}}
		if c.asText {
			handlers = []slog.Handler{slog.NewTextHandler(io.Discard, options)}
		}
		for _, h := range handlers {
			slog.New(hlclog.Wrap(h, noonClock())).WithGroup("g").With("tenant", c.value).Info("m")
			if reflect.ValueOf(c.cacheOf(given)).Pointer() != reflect.ValueOf(shared).Pointer() {
				t.Errorf("the cache in a %T was copied for a %T", c.value, h)
			}
		}
	}
}
