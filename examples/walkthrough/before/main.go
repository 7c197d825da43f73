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
)

const tables = `
CREATE TABLE IF NOT EXISTS products (id text PRIMARY KEY, name text);
CREATE TABLE IF NOT EXISTS product_view (id text PRIMARY KEY, name text);
`

const write = `INSERT INTO products (id, name) VALUES ($1, $2)
	ON CONFLICT (id) DO UPDATE SET name = excluded.name
	RETURNING id, name`

const apply = `INSERT INTO product_view (id, name) VALUES ($1, $2)
	ON CONFLICT (id) DO UPDATE SET name = excluded.name`

type event struct{ ID, Name string }

func main() {
	ctx := context.Background()
	logger := slog.New(slog.NewJSONHandler(os.Stdout, nil))
	db := must(sql.Open("pgx", os.Getenv("DATABASE_URL")))
	must(db.Exec(tables))
	js := must(jetstream.New(must(nats.Connect(os.Getenv("NATS_URL")))))
	stream := must(js.CreateOrUpdateStream(ctx, jetstream.StreamConfig{Name: "PRODUCTS", Subjects: []string{"products"}}))
	view := must(stream.CreateOrUpdateConsumer(ctx, jetstream.ConsumerConfig{Durable: "view", AckWait: 3 * time.Second}))

	must(view.Consume(func(msg jetstream.Msg) {
		go func() {
			ctx := context.Background()
			var e event
			_ = json.Unmarshal(msg.Data(), &e)
			time.Sleep(time.Duration(len(e.Name)) * 100 * time.Millisecond) // stands for work of uneven length
			if _, err := db.ExecContext(ctx, apply, e.ID, e.Name); err != nil {
				logger.ErrorContext(ctx, "not applied", "error", err)
				return
			}
			logger.InfoContext(ctx, "applied", "name", e.Name)
			_ = msg.Ack()
		}()
	}))

	router := chi.NewRouter()
	router.Put("/products/{id}/{name}", func(w http.ResponseWriter, r *http.Request) {
		var e event
		row := db.QueryRowContext(r.Context(), write, chi.URLParam(r, "id"), chi.URLParam(r, "name"))
		err := row.Scan(&e.ID, &e.Name)
		if err == nil {
			logger.InfoContext(r.Context(), "written", "name", e.Name)
			_, err = js.Publish(r.Context(), "products", must(json.Marshal(e)))
		}
		if err != nil {
			http.Error(w, err.Error(), http.StatusInternalServerError)
		}
	})
	router.Get("/products/{id}", func(w http.ResponseWriter, r *http.Request) {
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
