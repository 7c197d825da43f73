// Postgres makes two comparisons on a primary and its replica.
//
// The first follows a write from two writers with wrong clocks, through an outbox and a relay
// that repeats itself, to JetStream and a view. It counts lost writes and stale reads, without
// and with hence. The second compares pgmw's router with the rule of Rails, which sends a
// writer to the primary for two seconds.
//
// It starts its own servers, and needs PostgreSQL to be installed:
//
//	go run ./examples/postgres
package main

import (
	"context"
	"fmt"
	"time"

	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/hence/hence/examples/embedded/postgresd"
	"github.com/hence/hence/examples/internal/demo"
	"github.com/hence/hence/pgmw"
)

func main() {
	demo.Main("postgres", func(ctx context.Context) error { return withDatabase(ctx, report) })
}

func report(ctx context.Context, db database) error {
	fmt.Printf("%d products, each renamed on a writer that is %v fast, and then on one that is %[2]v slow\n", people, clockError)
	for _, name := range []string{"without", "with"} {
		lost, stale, err := trade(ctx, db, name == "with")
		if err != nil {
			return err
		}
		fmt.Printf("%-7s hence: %2d lost writes, %2d stale reads\n", name, lost, stale)
	}
	fmt.Printf("\n%d people each write once, and then read %d times, %v apart\n", people, readsEach, readEvery)
	for _, lag := range []time.Duration{0, 300 * time.Millisecond, 3 * time.Second} {
		rails, router, err := compareRules(ctx, db, lag)
		if err != nil {
			return err
		}
		fmt.Printf("lag %-5v  Rails: %v    router: %v\n", lag, rails, router)
	}
	return nil
}

const people = 20

type database struct{ primary, replica *pgxpool.Pool }

func withDatabase(ctx context.Context, use func(context.Context, database) error) error {
	cluster, err := postgresd.Start()
	if err != nil {
		return err
	}
	defer cluster.Close()
	db := database{demo.Must(pgxpool.New(ctx, cluster.Primary)), demo.Must(pgxpool.New(ctx, cluster.Replica))}
	defer db.primary.Close()
	defer db.replica.Close()
	return use(ctx, db)
}

// prepare runs setup, lets the replica get that, and then makes the replica lag.
func (db database) prepare(ctx context.Context, setup string, lag time.Duration) error {
	if _, err := db.primary.Exec(ctx, setup); err != nil {
		return err
	}
	if err := pgmw.ReplicaStage(db.primary.QueryRow, db.replica.QueryRow)(ctx); err != nil {
		return err
	}
	if _, err := db.replica.Exec(ctx, fmt.Sprint(`ALTER SYSTEM SET recovery_min_apply_delay = `, lag.Milliseconds())); err != nil {
		return err
	}
	_, err := db.replica.Exec(ctx, `SELECT pg_reload_conf()`)
	return err
}
