// This service names products in PostgreSQL, announces each name on JetStream, and serves a view of the names.
package main

import (
	"context"
	"database/sql"
	"encoding/json"
	"log"
	"log/slog"
	"net/http"
	"os"
	"time"

	"github.com/go-chi/chi/v5"
	_ "github.com/jackc/pgx/v5/stdlib"
	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/hence/hence/hlc"
	"github.com/hence/hence/hlc/catchup"
	"github.com/hence/hence/hlc/hlclog"
	"github.com/hence/hence/httpmw"
	"github.com/hence/hence/natsmw"
	"github.com/hence/hence/pgmw"
)

const tables = `
CREATE TABLE IF NOT EXISTS products (id text PRIMARY KEY, name text);
CREATE TABLE IF NOT EXISTS product_view (id text PRIMARY KEY, name text);
ALTER TABLE products ADD IF NOT EXISTS hlc text COLLATE "C";
ALTER TABLE product_view ADD IF NOT EXISTS hlc text COLLATE "C" NOT NULL DEFAULT '';
CREATE OR REPLACE TRIGGER hlc BEFORE INSERT OR UPDATE ON products FOR EACH ROW EXECUTE FUNCTION hence.stamp_row();
`

const write = `INSERT INTO products (id, name) VALUES ($1, $2)
	ON CONFLICT (id) DO UPDATE SET name = excluded.name
	RETURNING id, name, hence.stamp(hlc)`

const apply = `INSERT INTO product_view (id, name, hlc) VALUES ($1, $2, $3)
	ON CONFLICT (id) DO UPDATE SET name = excluded.name, hlc = excluded.hlc WHERE excluded.hlc >= product_view.hlc`

type event struct{ ID, Name, Version string }

func main() {
	ctx := context.Background()
	clock := hlc.New()
	logger := slog.New(hlclog.WrapTimed(slog.NewJSONHandler(os.Stdout, nil), clock))
	db := must(sql.Open("pgx", os.Getenv("DATABASE_URL")))
	must(db.Exec(pgmw.Schema))
	must(db.Exec(tables))
	js := must(jetstream.New(must(nats.Connect(os.Getenv("NATS_URL")))))
	js = natsmw.WrapJetStream(js, clock)
	stream := must(js.CreateOrUpdateStream(ctx, jetstream.StreamConfig{Name: "PRODUCTS", Subjects: []string{"products"}}))
	view := must(stream.CreateOrUpdateConsumer(ctx, jetstream.ConsumerConfig{Durable: "view", AckWait: 3 * time.Second}))

	must(view.Consume(func(msg jetstream.Msg) {
		go func() {
			ctx := natsmw.ExtractJetStream(ctx, msg, clock)
			var e event
			_ = json.Unmarshal(msg.Data(), &e)
			time.Sleep(time.Duration(len(e.Name)) * 100 * time.Millisecond) // stands for work of uneven length
			if _, err := db.ExecContext(ctx, apply, e.ID, e.Name, e.Version); err != nil {
				logger.ErrorContext(ctx, "not applied", "error", err)
				return
			}
			logger.InfoContext(ctx, "applied", "name", e.Name)
			_ = msg.Ack()
		}()
	}))

	router := chi.NewRouter()
	router.Use(httpmw.Middleware(clock), httpmw.RememberWrites(clock))
	gate := catchup.New(natsmw.ConsumerStage(js, "PRODUCTS", "view"))
	router.Put("/products/{id}/{name}", func(w http.ResponseWriter, r *http.Request) {
		var e event
		row := db.QueryRowContext(r.Context(), write, chi.URLParam(r, "id"), chi.URLParam(r, "name"))
		err := row.Scan(&e.ID, &e.Name, &e.Version)
		if err == nil {
			logger.InfoContext(r.Context(), "written", "name", e.Name)
			_, err = js.Publish(r.Context(), "products", must(json.Marshal(e)))
		}
		if err != nil {
			http.Error(w, err.Error(), http.StatusInternalServerError)
		}
	})
	router.With(httpmw.CatchUp(gate, 5*time.Second, nil)).Get("/products/{id}", func(w http.ResponseWriter, r *http.Request) {
		name := "nothing"
		_ = db.QueryRowContext(r.Context(), `SELECT name FROM product_view WHERE id = $1`, chi.URLParam(r, "id")).Scan(&name)
		_, _ = w.Write([]byte(name + "\n"))
	})
	log.Fatal(http.ListenAndServe(os.Getenv("ADDRESS"), router))
}

func must[T any](v T, err error) T {
	if err != nil {
		log.Panic(err)
	}
	return v
}
