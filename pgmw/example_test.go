package pgmw_test

import (
	"context"
	"database/sql"
	"log"
	"net/http"

	"github.com/hence/hence/hlc"
	"github.com/hence/hence/hlc/catchup"
	"github.com/hence/hence/httpmw"
	"github.com/hence/hence/pgmw"
)

// A program has these from sql.Open, with its own driver. The examples need a server,
// so they are only compiled; test/postgres runs the same calls.
var (
	primary, replica *sql.DB
	clock            = hlc.New()
)

func ExampleStamp() {
	rename := func(ctx context.Context, tx *sql.Tx, id int, name string) error {
		if _, err := tx.ExecContext(ctx, `UPDATE products SET name = $2 WHERE id = $1`, id, name); err != nil {
			return err
		}
		stamp, err := pgmw.Stamp(ctx, tx.QueryRowContext, clock) // with pgx, tx.QueryRow
		if err != nil {
			return err
		}
		_, err = tx.ExecContext(ctx, `INSERT INTO outbox (product, name, version) VALUES ($1, $2, $3)`, id, name, stamp)
		return err
	}

	tx, err := primary.Begin()
	if err != nil {
		log.Fatal(err)
	}
	defer tx.Rollback() //nolint:errcheck // it has nothing to undo after Commit
	if err = rename(context.Background(), tx, 7, "lamp"); err == nil {
		err = tx.Commit()
	}
	log.Print(err)
}

func ExampleReceive() {
	ctx := context.Background()
	var name string
	if err := replica.QueryRowContext(ctx, `SELECT name FROM products WHERE id = 7`).Scan(&name); err != nil {
		log.Fatal(err)
	}
	if err := pgmw.Receive(ctx, replica.QueryRowContext, clock); err != nil {
		log.Fatal(err)
	}
	log.Print(clock.Now(), " is after the transaction that wrote ", name)
}

func ExampleRouter() {
	db := pgmw.NewRouter((*sql.DB).QueryRowContext, primary, replica)

	show := func(w http.ResponseWriter, r *http.Request) {
		var name []byte
		if err := db.Read(r.Context()).QueryRowContext(r.Context(), `SELECT name FROM products WHERE id = 7`).Scan(&name); err != nil {
			http.Error(w, "no such product", http.StatusNotFound)
		}
		_, _ = w.Write(name)
	}
	http.Handle("GET /product", httpmw.Middleware(clock)(http.HandlerFunc(show)))
}

func ExampleReplicaStage() {
	gate := catchup.New(pgmw.ReplicaStage(primary.QueryRowContext, replica.QueryRowContext))
	if err := gate.Await(context.Background()); err != nil {
		log.Fatal(err)
	}
	log.Print("the replica has all that was committed before the call")
}

func ExampleOutboxStage() {
	sent := pgmw.OutboxStage(primary.QueryRowContext, `SELECT id FROM outbox WHERE sent_at IS NULL`)
	if err := sent(context.Background()); err != nil {
		log.Fatal(err)
	}
	log.Print("the broker has every event that was committed before the call")
}
