package mixed_test

import (
	"context"
	"encoding/json"
	"log/slog"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	old "released/hlc"
	oldlww "released/hlc/lww"

	"github.com/hence/hence/hlc"
	"github.com/hence/hence/hlc/hlctest"
	"github.com/hence/hence/hlc/lww"
	"github.com/hence/hence/pgmw"
)

var epoch = time.Date(2026, 12, 21, 10, 15, 0, 0, time.UTC)

func init() { slog.SetDefault(slog.New(slog.DiscardHandler)) }

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func TestOrderHoldsBothWays(t *testing.T) {
	for _, signed := range []bool{false, true} {
		slow, right, fast := hlctest.NewManual(epoch.Add(-time.Minute)), hlctest.NewManual(epoch), hlctest.NewManual(epoch.Add(time.Minute))
		ours, theirs := []hlc.Option{hlc.WithSource(slow)}, []old.Option{old.WithSource(right)}
		if key := make([]byte, 32); signed {
			ours, theirs = append(ours, hlc.WithKeyring(must(hlc.NewKeyring(key)))), append(theirs, old.WithKeyring(must(old.NewKeyring(key))))
		}
		a, b := hlc.New(ours...), old.New(theirs...)
		a.Receive(old.New(append(theirs, old.WithSource(fast))...).Stamp())
		for i := range 200 {
			slow.Advance(time.Duration(i) * 10 * time.Second)
			right.Advance(time.Duration(i) * 10 * time.Second)
			stamp := a.Stamp()
			if r := b.Receive(stamp); r.Err != nil || r.Local.String() <= stamp || i < 5 && !strings.Contains(stamp, "~a.") {
				t.Fatalf("the release got %s: %+v", stamp, r)
			}
			stamp = b.Stamp()
			if r := a.Receive(stamp); r.Err != nil || r.Local.String() <= stamp {
				t.Fatalf("we got %s: %+v", stamp, r)
			}
		}
	}
}

// counterRow is what PostgreSQL answers to pgmw.Stamp.
type counterRow int64

func (ns counterRow) Scan(dest ...any) error {
	*dest[0].(*int64), *dest[1].(*int64) = int64(ns), -7
	return nil
}

func TestTheReleaseAcceptsADatabasesSignedStamps(t *testing.T) {
	source, key := hlctest.NewManual(epoch), make([]byte, 32)
	writer := hlc.New(hlc.WithSource(source), hlc.WithKeyring(must(hlc.NewKeyring(key))))
	consumer := old.New(old.WithSource(source), old.WithKeyring(must(old.NewKeyring(key))))
	for _, lead := range []time.Duration{0, time.Minute} {
		query := func(_ context.Context, _ string, args ...any) counterRow {
			return counterRow(args[0].(int64) + int64(lead))
		}
		stamp := must(pgmw.Stamp(t.Context(), query, writer))
		if r := consumer.Receive(stamp); r.Err != nil || !strings.HasPrefix(stamp, r.Remote.String()) {
			t.Errorf("the release got %s: %+v", stamp, r)
		}
	}
}

func TestStateFilesOpenBothWays(t *testing.T) {
	dir, source := t.TempDir(), hlctest.NewManual(epoch)
	crashed := func(from, to string) string {
		to = filepath.Join(dir, to)
		must(0, os.WriteFile(to, must(os.ReadFile(filepath.Join(dir, from))), 0o600))
		source.Step(-time.Minute)
		return to
	}
	first := must(old.Open(filepath.Join(dir, "1"), old.WithSource(source)))
	defer first.Close()
	t1 := first.Now().UnixNano()
	second := must(hlc.Open(crashed("1", "2"), hlc.WithSource(source)))
	defer second.Close()
	t2 := second.Now().UnixNano()
	third := must(old.Open(crashed("2", "3"), old.WithSource(source)))
	defer third.Close()
	if t3 := third.Now().UnixNano(); t1 >= t2 || t2 >= t3 {
		t.Errorf("%d, %d, %d", t1, t2, t3)
	}
}

func TestTheReleaseMergesAnUnwrittenRegister(t *testing.T) {
	written, unwritten := oldlww.NewRegister[string](old.New()), oldlww.NewRegister[string](old.New())
	written.Set("Ada")
	for register, want := range map[*oldlww.Register[string]]string{written: "Ada", unwritten: ""} {
		must(0, json.Unmarshal(must(json.Marshal(lww.NewRegister[string](hlc.New()))), register))
		if got, ok := register.Get(); got != want || ok != (want != "") {
			t.Errorf("got %q, %v", got, ok)
		}
	}
}
