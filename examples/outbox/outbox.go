package main

import (
	"context"
	"database/sql"
	"fmt"

	"github.com/segmentio/kafka-go"

	"github.com/hence/hence/hlc"
	"github.com/hence/hence/kafkamw"
)

const schema = `
CREATE TABLE orders (id INTEGER PRIMARY KEY);
CREATE TABLE outbox (
	id    INTEGER PRIMARY KEY AUTOINCREMENT,
	event TEXT NOT NULL,
	stamp TEXT NOT NULL
)`

// placeOrder stores an order and its event in one transaction. The event has the
// whole stamp, since a Timestamp would lose the signature. The clock's own stamp will do
// only because no other process writes this database: see examples/postgres for that.
func placeOrder(ctx context.Context, db *sql.DB, clock *hlc.Clock, id int) error {
	tx, err := db.BeginTx(ctx, nil)
	if err != nil {
		return err
	}
	defer tx.Rollback() //nolint:errcheck // it has nothing to undo after Commit
	if _, err := tx.ExecContext(ctx, `INSERT INTO orders VALUES (?)`, id); err != nil {
		return err
	}
	event := fmt.Sprintf("order %d placed", id)
	_, err = tx.ExecContext(ctx, `INSERT INTO outbox (event, stamp) VALUES (?, ?)`, event, clock.Stamp())
	if err != nil {
		return err
	}
	return tx.Commit()
}

// relay sends what is in the outbox. An event is deleted once the broker has it, so a
// crash in between sends it again, with the same stamp.
func relay(ctx context.Context, db *sql.DB, w *kafkamw.Writer) error {
	for {
		msgs, lastID, err := oldestEvents(ctx, db)
		if err != nil || len(msgs) == 0 {
			return err
		}
		if err := w.WriteMessages(ctx, msgs...); err != nil {
			return err
		}
		// SQLite has one writer, so no lesser id is committed later. Elsewhere, delete by id.
		if _, err := db.ExecContext(ctx, `DELETE FROM outbox WHERE id <= ?`, lastID); err != nil {
			return err
		}
	}
}

func oldestEvents(ctx context.Context, db *sql.DB) (msgs []kafka.Message, lastID int64, err error) {
	rows, err := db.QueryContext(ctx, `SELECT id, event, stamp FROM outbox ORDER BY id LIMIT 100`)
	if err != nil {
		return nil, 0, err
	}
	defer rows.Close()
	for rows.Next() {
		var event, stamp []byte
		if err := rows.Scan(&lastID, &event, &stamp); err != nil {
			return nil, 0, err
		}
		msgs = append(msgs, kafka.Message{Value: event, Headers: []kafka.Header{{Key: hlc.Header, Value: stamp}}})
	}
	return msgs, lastID, rows.Err()
}
