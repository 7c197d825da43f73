package main

import (
	"context"
	"net/http"

	"github.com/jackc/pgx/v5"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/hence/hence/hlc"
)

// A timekeeper is what differs between the two shops. Each process has its own.
type timekeeper interface {
	// serve wraps a service's routes.
	serve(routes http.Handler) http.Handler
	// stamp returns the time of a transaction that has done its writes.
	stamp(ctx context.Context, tx pgx.Tx) (string, error)
	// relay returns what the outbox is published through.
	relay(js jetstream.JetStream) jetstream.JetStream
	// version returns the time of an event, as text that sorts.
	version(ctx context.Context, msg jetstream.Msg) (string, error)
	// guard returns the route that reads the view.
	guard(db database, js jetstream.JetStream) http.Handler
}

// plain goes by its machine's wall clock, and reads the replica at once.
type plain struct{ wall hlc.Source }

func newPlain(wall hlc.Source) timekeeper { return plain{wall} }

func (plain) serve(routes http.Handler) http.Handler { return routes }

func (p plain) stamp(context.Context, pgx.Tx) (string, error) {
	now, _ := p.wall.Read()
	return now.UTC().Format("2006-01-02T15:04:05.000000000Z"), nil
}

func (plain) relay(js jetstream.JetStream) jetstream.JetStream { return js }

func (plain) version(_ context.Context, msg jetstream.Msg) (string, error) {
	return msg.Headers().Get(stampHeader), nil
}

func (plain) guard(db database, _ jetstream.JetStream) http.Handler { return show(db.replica) }
