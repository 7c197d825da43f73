package main

import (
	"cmp"
	"context"
	"fmt"
	"net/http"
	"net/http/httptest"
	"time"

	"github.com/jackc/pgx/v5/pgxpool"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/hence/hence/examples/internal/demo"
)

const clockError = 30 * time.Second

// trade starts a shop, with or without the trigger, the gate and the router, and renames its products.
func trade(ctx context.Context, db database, withHence bool) (lostWrites, staleReads int, err error) {
	js, stop := demo.JetStream(ctx, "PRODUCTS", "products")
	defer stop()

	setup := tables + fmt.Sprintf(`INSERT INTO products SELECT generate_series(0, %d), '';`, people-1)
	gate, reader := viewGate(db, js), show(func(context.Context) *pgxpool.Pool { return db.replica })
	if withHence {
		setup, reader = setup+versions, showOwnWrites(db, gate, demo.Clock(0))
	}
	if err := db.prepare(ctx, setup, 100*time.Millisecond); err != nil {
		return 0, 0, err
	}
	ctx, fail := context.WithCancelCause(ctx)
	defer fail(nil)
	go func() { fail(relay(ctx, db.primary, js)) }()
	consumer := demo.Must(js.Consumer(ctx, "PRODUCTS", "view"))
	demo.Must(consumer.Consume(func(msg jetstream.Msg) {
		if err := apply(ctx, db.primary, msg); err != nil {
			fail(err)
		}
	}))

	// Two people rename each product in turn, so only the database links the two writes.
	mux := http.NewServeMux()
	mux.Handle("/fast/{id}", rename(db.primary, demo.Clock(clockError)))
	mux.Handle("/slow/{id}", rename(db.primary, demo.Clock(-clockError)))
	mux.Handle("/view/{id}", reader)
	shop := httptest.NewServer(mux)
	defer shop.Close()
	staleReads, err = demo.ReadBack(ctx, people, []string{shop.URL + "/fast", shop.URL + "/slow"}, shop.URL+"/view")
	if err = cmp.Or(err, gate.Await(ctx)); err == nil { // every event has been applied
		err = db.primary.QueryRow(ctx, `SELECT count(*) FROM products p LEFT JOIN product_view v USING (id) WHERE v.name IS DISTINCT FROM p.name`).Scan(&lostWrites)
	}
	return lostWrites, staleReads, cmp.Or(context.Cause(ctx), err)
}
