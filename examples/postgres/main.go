// Postgres follows a write along the whole path: two replicas of a writer with wrong
// clocks, an outbox, JetStream, a view in PostgreSQL, and reads from a replica that lags.
// It counts lost writes and stale reads, without and with hence. All that hence asks of
// the shop is in hence.go.
//
// It starts its own servers, and needs PostgreSQL to be installed:
//
//	go run ./examples/postgres
package main

import (
	"context"
	"fmt"
	"os"
	"time"

	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/hence/hence/examples/embedded/postgresd"
)

func main() {
	if len(os.Args) > 1 {
		fmt.Fprintln(os.Stderr, "usage: go run ./examples/postgres")
		os.Exit(2)
	}
	without, with, err := compare(context.Background())
	if err != nil {
		fmt.Fprintln(os.Stderr, "postgres:", err)
		os.Exit(1)
	}
	fmt.Printf("%d products, each renamed on a writer that is %v fast, and then on one that is %[2]v slow\n", products, clockError)
	fmt.Printf("without hence: %2d lost writes, %2d stale reads\n", without.lostWrites, without.staleReads)
	fmt.Printf("with hence:    %2d lost writes, %2d stale reads\n", with.lostWrites, with.staleReads)
}

func compare(ctx context.Context) (without, with outcome, err error) {
	ctx, cancel := context.WithTimeout(ctx, 3*time.Minute)
	defer cancel()
	cluster, err := postgresd.Start()
	if err != nil {
		return without, with, err
	}
	defer cluster.Close()
	var db database
	if db.primary, err = pgxpool.New(ctx, cluster.Primary); err != nil {
		return without, with, err
	}
	defer db.primary.Close()
	if db.replica, err = pgxpool.New(ctx, cluster.Replica); err != nil {
		return without, with, err
	}
	defer db.replica.Close()
	if err := db.prepare(ctx); err != nil {
		return without, with, err
	}
	if without, err = trade(ctx, db, "without", newPlain); err != nil {
		return without, with, err
	}
	with, err = trade(ctx, db, "with", newHence)
	return without, with, err
}
