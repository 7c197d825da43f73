package bench_test

import (
	"errors"
	"fmt"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/hence/hence/examples/embedded/postgresd"
	"github.com/hence/hence/hlc"
	"github.com/hence/hence/pgmw"
)

func startPostgres(b *testing.B) (cluster *postgresd.Cluster, primary, replica *pgxpool.Pool) {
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
	return cluster, primary, replica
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

// A transaction updates a row, stamps, adds an event to the outbox and commits.
// The baseline has SELECT 1 in place of the stamp. Each writer has a clock of its own.
func BenchmarkThroughputPostgresStamp(b *testing.B) {
	for _, c := range []struct {
		writers int
		fsync   string
	}{{1, "on"}, {16, "on"}, {1, "off"}, {16, "off"}} {
		b.Run(fmt.Sprint("writers=", c.writers, "/fsync=", c.fsync), func(b *testing.B) {
			ctx, writers := b.Context(), c.writers
			_, pool, _ := startPostgres(b)
			must(pool.Exec(ctx, `ALTER SYSTEM SET fsync = `+c.fsync))
			must(pool.Exec(ctx, `SELECT pg_reload_conf()`))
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

var versioned = `
	CREATE TABLE bare (id int PRIMARY KEY, n int, hlc text COLLATE "C");
	INSERT INTO bare SELECT generate_series(1, 20000), 0, '` + constantStamp + `';
	CREATE TABLE stamped (LIKE bare INCLUDING ALL);
	INSERT INTO stamped TABLE bare;
	CREATE TRIGGER hlc BEFORE INSERT OR UPDATE ON stamped FOR EACH ROW EXECUTE FUNCTION hence.stamp_row()`

// pgbench runs an UPDATE with the trigger, and then a transaction that stores a stamp from the
// counter in the row. The server does not fsync, since a disk would hide both costs.
func BenchmarkThroughputPostgresTrigger(b *testing.B) {
	cluster, pool, _ := startPostgres(b)
	must(pool.Exec(b.Context(), versioned))
	for _, connections := range []string{"1", "8", "64"} {
		b.Run("connections="+connections, func(b *testing.B) {
			perSecond := func(script string) float64 {
				must(pool.Exec(b.Context(), `VACUUM`))
				pgbench := exec.Command(filepath.Join(cluster.Bin, "pgbench"), "-n", "-M", "prepared", "-T", "2", "-j", "2", "-c", connections, "-f", "-", cluster.Primary)
				pgbench.Stdin = strings.NewReader("\\set id random(1, 20000)\n" + script)
				return must(strconv.ParseFloat(string(regexp.MustCompile(`tps = (\S+)`).FindSubmatch(must(pgbench.Output()))[1]), 64))
			}
			var ratios []float64
			for b.Loop() {
				ratios = append(ratios, perSecond(`UPDATE stamped SET n = n + 1 WHERE id = :id RETURNING hlc;`)/perSecond(`BEGIN;
					UPDATE bare SET n = n + 1 WHERE id = :id;
					SELECT hence.tick(1, 0), hashtextextended(current_database(), (date_part('epoch', pg_postmaster_start_time()) * 1e6)::bigint);
					UPDATE bare SET hlc = '`+constantStamp+`' WHERE id = :id;
					COMMIT;`))
			}
			b.ReportMetric(quantile(ratios, 0.5), "x-stamp-in-row")
		})
	}
}

func BenchmarkThroughputPostgresBulkUpdate(b *testing.B) {
	_, pool, _ := startPostgres(b)
	must(pool.Exec(b.Context(), versioned))
	update := func(table string) float64 {
		must(pool.Exec(b.Context(), `VACUUM `+table))
		began := time.Now()
		rows := must(pool.Exec(b.Context(), `UPDATE `+table+` SET n = n + 1`)).RowsAffected()
		return float64(time.Since(began).Microseconds()) / float64(rows)
	}
	var extra []float64
	for b.Loop() {
		extra = append(extra, update("stamped")-update("bare"))
	}
	b.ReportMetric(quantile(extra, 0.5), "µs-more/row")
}

// Each read follows a write at once, and so takes a pass. The baseline reads the primary.
func BenchmarkCatchupPostgresRouter(b *testing.B) {
	ctx := b.Context()
	_, primary, replica := startPostgres(b)
	check(pgmw.ReplicaStage(primary.QueryRow, replica.QueryRow)(ctx))
	router, reads, fromReplica := pgmw.NewRouter((*pgxpool.Pool).QueryRow, primary, replica), 0.0, 0.0
	readBack := func(choose func() *pgxpool.Pool) {
		var written, read int
		check(primary.QueryRow(ctx, `UPDATE products SET version = version + 1 WHERE id = 0 RETURNING version`).Scan(&written))
		if check(choose().QueryRow(ctx, `SELECT version FROM products WHERE id = 0`).Scan(&read)); read != written {
			b.Fatal("a stale read")
		}
	}
	b.ReportMetric(timeOverBase(b, func() {
		readBack(func() *pgxpool.Pool {
			pool := router.Read(ctx)
			if reads++; pool == replica {
				fromReplica++
			}
			return pool
		})
	}, func() { readBack(func() *pgxpool.Pool { return primary }) }), "x-primary")
	b.ReportMetric(100*fromReplica/reads, "%-from-replica")
}

// The baseline asks each server for its position, and nothing else.
func BenchmarkCatchupPostgresReplica(b *testing.B) {
	ctx := b.Context()
	_, primary, replica := startPostgres(b)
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
	_, primary, _ := startPostgres(b)
	stage := pgmw.OutboxStage(primary.QueryRow, unsent)
	b.ReportMetric(timeOverBase(b, func() { check(stage(ctx)) }, func() {
		if err := primary.QueryRow(ctx, unsent).Scan(new(int64)); !errors.Is(err, pgx.ErrNoRows) {
			b.Fatal(err)
		}
	}), "x-bare")
}
