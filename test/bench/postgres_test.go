package bench_test

import (
	"errors"
	"fmt"
	"sync"
	"testing"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/hence/hence/examples/embedded/postgresd"
	"github.com/hence/hence/hlc"
	"github.com/hence/hence/pgmw"
)

func startPostgres(b *testing.B) (primary, replica *pgxpool.Pool) {
	cluster, err := postgresd.Start()
	if errors.Is(err, postgresd.ErrNotInstalled) {
		b.Skip(err)
	}
	check(err)
	primary, replica = must(pgxpool.New(b.Context(), cluster.Primary+"&pool_max_conns=16")), must(pgxpool.New(b.Context(), cluster.Replica))
	b.Cleanup(func() {
		primary.Close()
		replica.Close()
		check(cluster.Close())
	})
	must(primary.Exec(b.Context(), pgmw.Schema+`
		CREATE TABLE products (id int PRIMARY KEY, version int);
		INSERT INTO products SELECT generate_series(0, 15), 0;
		CREATE TABLE outbox (id bigserial PRIMARY KEY, product int, stamp text)`))
	return primary, replica
}

// timeOverBase runs the two by turns, and returns the median of hence's time over the baseline's.
func timeOverBase(b *testing.B, hence, base func()) float64 {
	sides := [...]func(){hence, base}
	hence()
	base()
	var ratios []float64
	for i := 0; b.Loop(); i++ {
		var took [len(sides)]float64
		for _, turn := range [...]int{0, 1, 1, 0} {
			side := (i + turn) % 2
			took[side] += timed(sides[side])
		}
		ratios = append(ratios, took[0]/took[1])
	}
	return quantile(ratios, 0.5)
}

// A transaction updates a row, stamps, adds an event to the outbox and commits durably.
// The baseline has SELECT 1 in place of the stamp. Each writer has a clock of its own.
func BenchmarkThroughputPostgresStamp(b *testing.B) {
	for _, writers := range []int{1, 16} {
		b.Run(fmt.Sprint("writers=", writers), func(b *testing.B) {
			ctx := b.Context()
			pool, _ := startPostgres(b)
			round := func(stamp func(writer int, tx pgx.Tx) string) func() {
				return func() {
					var running sync.WaitGroup
					for writer := range writers {
						running.Go(func() {
							for range 10 {
								tx := must(pool.Begin(ctx))
								must(tx.Exec(ctx, `UPDATE products SET version = version + 1 WHERE id = $1`, writer))
								must(tx.Exec(ctx, `INSERT INTO outbox (product, stamp) VALUES ($1, $2)`, writer, stamp(writer, tx)))
								check(tx.Commit(ctx))
							}
						})
					}
					running.Wait()
				}
			}
			clocks := make([]*hlc.Clock, writers)
			for i := range clocks {
				clocks[i] = newClock()
			}
			b.ReportMetric(100/timeOverBase(b,
				round(func(writer int, tx pgx.Tx) string { return must(pgmw.Stamp(ctx, tx.QueryRow, clocks[writer])) }),
				round(func(_ int, tx pgx.Tx) string {
					check(tx.QueryRow(ctx, `SELECT 1`).Scan(new(int)))
					return constantStamp
				}),
			), "%-of-select-1")
		})
	}
}

// The baseline asks each server for its position, and nothing else.
func BenchmarkCatchupPostgresReplica(b *testing.B) {
	ctx := b.Context()
	primary, replica := startPostgres(b)
	stage := pgmw.ReplicaStage(primary.QueryRow, replica.QueryRow)
	b.ReportMetric(timeOverBase(b, func() { check(stage(ctx)) }, func() {
		check(replica.QueryRow(ctx, `SELECT pg_last_wal_replay_lsn()`).Scan(new(string)))
		check(primary.QueryRow(ctx, `SELECT pg_current_wal_insert_lsn()`).Scan(new(string)))
	}), "x-bare")
}

// The baseline is the user's own query.
func BenchmarkCatchupPostgresOutbox(b *testing.B) {
	const unsent = `SELECT id FROM outbox`
	ctx := b.Context()
	primary, _ := startPostgres(b)
	stage := pgmw.OutboxStage(primary.QueryRow, unsent)
	b.ReportMetric(timeOverBase(b, func() { check(stage(ctx)) }, func() {
		if err := primary.QueryRow(ctx, unsent).Scan(new(int64)); !errors.Is(err, pgx.ErrNoRows) {
			b.Fatal(err)
		}
	}), "x-bare")
}
