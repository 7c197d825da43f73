package main

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"net/http"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgxpool"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/hence/hence/examples/internal/demo"
	"github.com/hence/hence/hlc"
	"github.com/hence/hence/hlc/catchup"
	"github.com/hence/hence/httpmw"
	"github.com/hence/hence/natsmw"
	"github.com/hence/hence/pgmw"
)

const (
	tables = `
		DROP TABLE IF EXISTS products, outbox, product_view;
		CREATE TABLE products (id text PRIMARY KEY, name text NOT NULL, hlc text COLLATE "C");
		CREATE TABLE outbox (id bigserial PRIMARY KEY, product text NOT NULL, name text, version text NOT NULL);
		CREATE TABLE product_view (id text PRIMARY KEY, name text, hlc text COLLATE "C" NOT NULL);`
	// Without this, a row's version is whatever its writer's clock says.
	versions = pgmw.Schema + `CREATE TRIGGER hlc BEFORE INSERT OR UPDATE ON products FOR EACH ROW EXECUTE FUNCTION hence.stamp_row();`
)

// An event has its row's version in its own data, so the relay knows nothing of hence.
type event struct{ Product, Name, Version string }

// rename is a writer's route. It stores a product and its event in one statement.
func rename(db *pgxpool.Pool, clock *hlc.Clock) http.Handler {
	return httpmw.Middleware(clock)(demo.Route(func(_ http.ResponseWriter, r *http.Request) (string, error) {
		httpmw.Wrote(r.Context())
		_, err := db.Exec(r.Context(), `WITH written AS (UPDATE products SET name = $2, hlc = $3 WHERE id = $1 RETURNING *)
			INSERT INTO outbox (product, name, version) SELECT id, name, hlc FROM written`, r.PathValue("id"), r.FormValue("name"), clock.Now())
		return "", err
	}))
}

// relay publishes the outbox until ctx ends. After each event it sends the product's last one
// again, as a relay may after a crash, so events come twice and out of order.
func relay(ctx context.Context, db *pgxpool.Pool, js jetstream.JetStream) error {
	for last := map[string]event{}; ; {
		var id int64
		var next event
		err := db.QueryRow(ctx, `SELECT id, product, name, version FROM outbox ORDER BY id LIMIT 1`).Scan(&id, &next.Product, &next.Name, &next.Version)
		if errors.Is(err, pgx.ErrNoRows) {
			time.Sleep(10 * time.Millisecond)
			continue
		} else if err != nil {
			return err
		}
		for _, e := range []event{next, cmp.Or(last[next.Product], next)} {
			data, _ := json.Marshal(e) // strings always encode
			if _, err := js.Publish(ctx, "products", data); err != nil {
				return err
			}
		}
		last[next.Product] = next
		if _, err := db.Exec(ctx, `DELETE FROM outbox WHERE id = $1`, id); err != nil { // only now that the stream has it
			return err
		}
	}
}

// apply puts an event into the view unless that has a newer one, and then acks it.
func apply(ctx context.Context, db *pgxpool.Pool, msg jetstream.Msg) error {
	var event event
	if err := json.Unmarshal(msg.Data(), &event); err != nil {
		return err
	}
	version, _ := hlc.Parse(event.Version) // zero if the event has none
	if _, err := db.Exec(ctx, `INSERT INTO product_view (id, name, hlc) VALUES ($1, $2, $3)
		ON CONFLICT (id) DO UPDATE SET name = excluded.name, hlc = excluded.hlc
		WHERE excluded.hlc >= product_view.hlc`, event.Product, event.Name, version); err != nil {
		return err
	}
	return msg.Ack()
}

// show answers with a product's name in the view, or with nothing.
func show(pool func(context.Context) *pgxpool.Pool) http.Handler {
	return demo.Route(func(_ http.ResponseWriter, r *http.Request) (name string, err error) {
		err = pool(r.Context()).QueryRow(r.Context(), `SELECT coalesce(min(name), '') FROM product_view WHERE id = $1`, r.PathValue("id")).Scan(&name)
		return name, err
	})
}

func viewGate(db database, js jetstream.JetStream) *catchup.Gate {
	return catchup.New(pgmw.OutboxStage(db.primary.QueryRow, "SELECT id FROM outbox"), natsmw.ConsumerStage(js, "PRODUCTS", "view"))
}

// showOwnWrites has a writer wait for the view, and then read from a server that has it.
func showOwnWrites(db database, gate *catchup.Gate, clock *hlc.Clock) http.Handler {
	router := pgmw.NewRouter((*pgxpool.Pool).QueryRow, db.primary, db.replica)
	return httpmw.Middleware(clock)(httpmw.CatchUp(gate, time.Minute, nil)(show(router.Read)))
}
