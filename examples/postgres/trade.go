package main

import (
	"cmp"
	"context"
	"fmt"
	"log/slog"
	"net/http"
	"sync/atomic"
	"time"

	"github.com/jackc/pgx/v5/pgxpool"
	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
	"golang.org/x/sync/errgroup"

	"github.com/hence/hence/examples/embedded/natsd"
	"github.com/hence/hence/hlc"
	"github.com/hence/hence/hlc/hlctest"
)

const clockError = 30 * time.Second

// A real service calls hlc.New(). These have wrong wall clocks, and keep quiet about it.
func clockOffBy(d time.Duration) *hlc.Clock {
	return hlc.New(hlc.WithSource(hlctest.NewOffset(d)), hlc.WithLogger(slog.New(slog.DiscardHandler)))
}

// trade starts a shop, with or without the trigger, the gate and the router, and renames its products.
func trade(ctx context.Context, db database, withHence bool) (lostWrites, staleReads int, err error) {
	server, err := natsd.Start()
	if err != nil {
		return 0, 0, err
	}
	defer server.Close()
	nc, err := nats.Connect(server.URL())
	if err != nil {
		return 0, 0, err
	}
	defer nc.Close()
	js, err := jetstream.New(nc)
	if err != nil {
		return 0, 0, err
	}
	if _, err := js.CreateStream(ctx, jetstream.StreamConfig{Name: "PRODUCTS", Subjects: []string{"products"}}); err != nil {
		return 0, 0, err
	}
	consumer, err := js.CreateConsumer(ctx, "PRODUCTS", jetstream.ConsumerConfig{Durable: "view"})
	if err != nil {
		return 0, 0, err
	}

	setup := tables + fmt.Sprintf(`INSERT INTO products SELECT generate_series(0, %d), '';`, people-1)
	gate, reader := viewGate(db, js), show(func(context.Context) *pgxpool.Pool { return db.replica })
	if withHence {
		setup, reader = setup+versions, showOwnWrites(db, gate, clockOffBy(0))
	}
	if err := db.prepare(ctx, setup, 100*time.Millisecond); err != nil {
		return 0, 0, err
	}
	ctx, fail := context.WithCancelCause(ctx)
	defer fail(nil)
	go func() { fail(relay(ctx, db.primary, js)) }()
	if _, err := consumer.Consume(func(msg jetstream.Msg) {
		if err := apply(ctx, db.primary, msg); err != nil {
			fail(err)
		}
	}); err != nil {
		return 0, 0, err
	}

	staleReads, err = renameAll(ctx, rename(db.primary, clockOffBy(clockError)), rename(db.primary, clockOffBy(-clockError)), reader)
	if err = cmp.Or(err, gate.Await(ctx)); err == nil { // every event has been applied
		err = db.primary.QueryRow(ctx, `SELECT count(*) FROM products p LEFT JOIN product_view v USING (id) WHERE v.name IS DISTINCT FROM p.name`).Scan(&lostWrites)
	}
	return lostWrites, staleReads, cmp.Or(context.Cause(ctx), err)
}

// renameAll has two people rename each product in turn, and each read it back. They
// pass nothing to each other, so only the database links the two writes.
func renameAll(ctx context.Context, fast, slow, reader http.Handler) (staleReads int, err error) {
	var stale atomic.Int64
	var pairs errgroup.Group
	for id := range people {
		pairs.Go(func() error {
			for turn, writer := range []http.Handler{fast, slow} {
				var person browser
				name := []string{"first", "second"}[turn]
				url := fmt.Sprintf("/?id=%d&name=%s", id, name)
				if _, err := person.call(ctx, writer, http.MethodPut, url); err != nil {
					return err
				}
				if shown, err := person.call(ctx, reader, http.MethodGet, url); err != nil {
					return err
				} else if shown != name {
					stale.Add(1)
				}
			}
			return nil
		})
	}
	err = pairs.Wait()
	return int(stale.Load()), err
}
