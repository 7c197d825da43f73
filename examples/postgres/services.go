package main

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgxpool"
	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

const stampHeader = "hlc"

// rename is the writer's route. It stores a product and its event in one transaction.
func rename(db *pgxpool.Pool, keeper timekeeper) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		ctx, id, name := r.Context(), r.FormValue("id"), r.FormValue("name")
		err := pgx.BeginFunc(ctx, db, func(tx pgx.Tx) error {
			_, err := tx.Exec(ctx, `INSERT INTO products VALUES ($1, $2) ON CONFLICT (id) DO UPDATE SET name = $2`, id, name)
			if err != nil {
				return err
			}
			stamp, err := keeper.stamp(ctx, tx)
			if err != nil {
				return err
			}
			_, err = tx.Exec(ctx, `INSERT INTO outbox (product, name, stamp) VALUES ($1, $2, $3)`, id, name, stamp)
			return err
		})
		if err != nil {
			http.Error(w, err.Error(), http.StatusInternalServerError)
		}
	})
}

// relay publishes the outbox until ctx ends. A row is deleted only once the stream has it.
func relay(ctx context.Context, db *pgxpool.Pool, js jetstream.JetStream) error {
	for {
		var id int64
		var product, name, stamp string
		err := db.QueryRow(ctx, `SELECT id, product, name, stamp FROM outbox ORDER BY id LIMIT 1`).Scan(&id, &product, &name, &stamp)
		if errors.Is(err, pgx.ErrNoRows) {
			time.Sleep(10 * time.Millisecond)
			continue
		} else if err != nil {
			return err
		}
		event := &nats.Msg{Subject: "products", Data: []byte(name), Header: nats.Header{"product": {product}, stampHeader: {stamp}}}
		if _, err := js.PublishMsg(ctx, event); err != nil {
			return err
		}
		if _, err := db.Exec(ctx, `DELETE FROM outbox WHERE id = $1`, id); err != nil {
			return err
		}
	}
}

// apply puts an event into the view, and then acks it.
func apply(ctx context.Context, db *pgxpool.Pool, keeper timekeeper, msg jetstream.Msg) error {
	version, err := keeper.version(ctx, msg)
	if err != nil {
		return err
	}
	if _, err := db.Exec(ctx, keepNewest, msg.Headers().Get("product"), string(msg.Data()), version); err != nil {
		return err
	}
	return msg.Ack()
}

// show is the reader's route. It answers with a product's name, or with nothing.
func show(db *pgxpool.Pool) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		var name string
		err := db.QueryRow(r.Context(), `SELECT name FROM product_view WHERE id = $1`, r.FormValue("id")).Scan(&name)
		if err != nil && !errors.Is(err, pgx.ErrNoRows) {
			http.Error(w, err.Error(), http.StatusInternalServerError)
			return
		}
		fmt.Fprint(w, name)
	})
}
