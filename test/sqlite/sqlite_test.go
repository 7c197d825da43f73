package sqlite_test

import (
	"errors"
	"fmt"
	"log/slog"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/hence/hence/hlc"
	"github.com/hence/hence/hlc/hlctest"
	"github.com/hence/hence/hlc/lww"
)

func clockOffBy(d time.Duration) *hlc.Clock {
	source := hlctest.NewManual(time.Date(2026, 12, 21, 10, 15, 0, 0, time.UTC).Add(d))
	return hlc.New(hlc.WithSource(source), hlc.WithLogger(slog.New(slog.DiscardHandler)))
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func TestTableAgreesWithMap(t *testing.T) {
	db, clock, rng := open(), clockOffBy(0), rand.New(rand.NewPCG(1, 1))
	defer db.Close()
	want := lww.NewMap[string, string](clock)
	writers := []*hlc.Clock{clockOffBy(0), clockOffBy(0), clockOffBy(-time.Second)}
	var writes []lww.Entry[string]
	for i := range 200 {
		writes = append(writes, lww.Entry[string]{Value: fmt.Sprint(i), Timestamp: writers[i%3].Now(), Deleted: i%5 == 0})
	}
	for _, i := range rng.Perm(len(writes)) {
		key := fmt.Sprint(i / 10)
		check(t, save(db, clock, key, writes[i]))
		check(t, want.Merge(map[string]lww.Entry[string]{key: writes[i]}))
	}
	for key, e := range want.Entries() {
		if got, err := load(db, clock, key); err != nil || got != e {
			t.Errorf("key %s: got %v, %v; want %v", key, got, err, e)
		}
	}
}

func TestLaterWriteWinsAndFarFutureIsRefused(t *testing.T) {
	db, fast, right := open(), clockOffBy(2*time.Second), clockOffBy(0)
	defer db.Close()
	check(t, save(db, fast, "k", lww.Entry[string]{Value: "old", Timestamp: fast.Now()}))
	_, err := load(db, right, "k")
	check(t, err)
	check(t, save(db, right, "k", lww.Entry[string]{Value: "new", Timestamp: right.Now()}))

	err = save(db, right, "k", lww.Entry[string]{Value: "forged", Timestamp: clockOffBy(time.Hour).Now()})
	if got, _ := load(db, right, "k"); !errors.Is(err, hlc.ErrTooFarAhead) || got.Value != "new" {
		t.Errorf("the row is %v, after the error %v", got, err)
	}
}

func TestASlowWriterThatHasHeardNothingStillWins(t *testing.T) {
	db := open()
	defer db.Close()
	var last hlc.Timestamp
	for _, offset := range []time.Duration{time.Minute, 0, -time.Minute} {
		check(t, set(db, clockOffBy(offset), "k", offset.String()))
		got, err := load(db, clockOffBy(0), "k")
		if err != nil || got.Value != offset.String() || !got.Timestamp.After(last) {
			t.Errorf("after %v the row is %v, %v", last, got, err)
		}
		last = got.Timestamp
	}
}

func TestOrderByIsTimestampOrder(t *testing.T) {
	db, rng := open(), rand.New(rand.NewPCG(2, 2))
	defer db.Close()
	_, err := db.Exec(`CREATE TABLE events (text TEXT, binary BLOB)`)
	check(t, err)
	var want []hlc.Timestamp
	for range 200 {
		at := hlc.NewTimestamp(rng.Int64N(1<<62)>>rng.IntN(62), hlc.NodeID(rng.Uint64()))
		binary, err := at.MarshalBinary()
		check(t, err)
		_, err = db.Exec(`INSERT INTO events VALUES (?, ?)`, at, binary)
		check(t, err)
		want = append(want, at)
	}
	slices.SortFunc(want, hlc.Timestamp.Compare)

	for _, query := range []string{`SELECT text FROM events ORDER BY text`, `SELECT binary FROM events ORDER BY binary`} {
		rows, err := db.Query(query)
		check(t, err)
		var got []hlc.Timestamp
		for rows.Next() {
			var at hlc.Timestamp
			check(t, rows.Scan(&at))
			got = append(got, at)
		}
		check(t, errors.Join(rows.Err(), rows.Close()))
		if !slices.Equal(got, want) {
			t.Errorf("%s gives another order", query)
		}
	}
}
