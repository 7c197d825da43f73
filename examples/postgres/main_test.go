package main

import (
	"errors"
	"math/rand/v2"
	"net/http"
	"net/http/httptest"
	"os"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/jackc/pgx/v5/pgxpool"
	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/hence/hence/examples/embedded/natsd"
	"github.com/hence/hence/examples/embedded/postgresd"
	"github.com/hence/hence/hlc"
	"github.com/hence/hence/hlc/hlctest"
)

func check(t *testing.T, err error) {
	t.Helper()
	if errors.Is(err, postgresd.ErrNotInstalled) {
		t.Skip(err)
	} else if err != nil {
		t.Fatal(err)
	}
}

func TestOnlyHenceLosesNoWriteAndReadsNothingStale(t *testing.T) {
	without, with, err := compare(t.Context())
	check(t, err)
	if without.lostWrites != products || without.staleReads < products || with != (outcome{}) {
		t.Errorf("without hence %+v, with it %+v", without, with)
	}
}

func TestHenceTakesUnderTwentyLines(t *testing.T) {
	source, err := os.ReadFile("hence.go")
	check(t, err)
	_, code, _ := strings.Cut(string(source), "\n)\n") // after the imports
	if lines := len(regexp.MustCompile(`(?m)^(\t|const )`).FindAllString(code, -1)); lines == 0 || lines >= 20 {
		t.Errorf("hence.go has %d lines of statements", lines)
	}
}

func startDatabase(t *testing.T) (db database) {
	cluster, err := postgresd.Start()
	check(t, err)
	t.Cleanup(func() { check(t, cluster.Close()) })
	db.primary, err = pgxpool.New(t.Context(), cluster.Primary)
	check(t, err)
	t.Cleanup(db.primary.Close)
	db.replica, err = pgxpool.New(t.Context(), cluster.Replica)
	check(t, err)
	t.Cleanup(db.replica.Close)
	return db
}

func TestTheViewKeepsTheNewestWhateverTheDatabasesCollation(t *testing.T) {
	config := startDatabase(t).primary.Config()
	admin, err := pgxpool.NewWithConfig(t.Context(), config.Copy())
	check(t, err)
	defer admin.Close()
	// In Danish, "aa" sorts after "z".
	if _, err := admin.Exec(t.Context(), `CREATE DATABASE danish TEMPLATE template0 LOCALE_PROVIDER icu ICU_LOCALE 'da'`); err != nil {
		t.Skip("needs PostgreSQL 15 or later, with ICU: ", err)
	}
	config.ConnConfig.Database = "danish"
	db, err := pgxpool.NewWithConfig(t.Context(), config)
	check(t, err)
	defer db.Close()
	_, err = db.Exec(t.Context(), createView)
	check(t, err)

	now := time.Now().UnixNano()
	writes := []hlc.Timestamp{hlc.NewTimestamp(now-1, 0xff), hlc.NewTimestamp(now, 0xaa), hlc.NewTimestamp(now, 0xb0)}
	rng := rand.New(rand.NewPCG(1, 1))
	for _, id := range strings.Split("abcdefghij", "") {
		delivered := slices.Concat(writes, writes)
		rng.Shuffle(len(delivered), func(i, j int) { delivered[i], delivered[j] = delivered[j], delivered[i] })
		for _, at := range delivered {
			_, err := db.Exec(t.Context(), keepNewest, id, at.Node().String(), at)
			check(t, err)
		}
		var name string
		var kept hlc.Timestamp
		check(t, db.QueryRow(t.Context(), `SELECT name, hlc FROM product_view WHERE id = $1`, id).Scan(&name, &kept))
		if newest := writes[2]; kept != newest || name != newest.Node().String() {
			t.Errorf("after %v the view has %s, %v", delivered, name, kept)
		}
	}
}

func TestAReadGoesToThePrimaryWhileTheReplicaIsBehind(t *testing.T) {
	ctx, db := t.Context(), startDatabase(t)
	check(t, db.prepare(ctx))
	server, err := natsd.Start()
	check(t, err)
	defer server.Close()
	nc, err := nats.Connect(server.URL())
	check(t, err)
	defer nc.Close()
	js, err := jetstream.New(nc)
	check(t, err)
	stream, err := js.CreateStream(ctx, jetstream.StreamConfig{Name: "PRODUCTS"})
	check(t, err)
	_, err = stream.CreateConsumer(ctx, jetstream.ConsumerConfig{Durable: "view"})
	check(t, err)

	check(t, await(ctx, db.replica, `SELECT pg_get_wal_replay_pause_state() = 'paused' FROM pg_wal_replay_pause()`))
	_, err = db.primary.Exec(ctx, keepNewest, "7", "lamp", hlc.New().Now())
	check(t, err)
	keeper := newHence(hlctest.NewOffset(0))
	reader := httptest.NewServer(keeper.serve(keeper.guard(db, js)))
	defer reader.Close()
	for stamp, want := range map[string]string{hlc.New().Stamp(): "lamp", "": ""} {
		if name, _, err := call(ctx, http.MethodGet, reader.URL+"?id=7", stamp); err != nil || name != want {
			t.Errorf("with the stamp %q the name is %q, %v; want %q", stamp, name, err, want)
		}
	}
}
