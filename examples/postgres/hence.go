package main

import (
	"cmp"
	"context"
	"errors"
	"log/slog"
	"net/http"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/hence/hence/hlc"
	"github.com/hence/hence/hlc/catchup"
	"github.com/hence/hence/httpmw"
	"github.com/hence/hence/natsmw"
	"github.com/hence/hence/pgmw"
)

const henceSchema = pgmw.Schema

// hence is a timekeeper with a clock.
type hence struct{ clock *hlc.Clock }

// A real service calls hlc.New(). These have wrong wall clocks, and keep quiet about it.
func newHence(wall hlc.Source) timekeeper {
	return hence{hlc.New(hlc.WithSource(wall), hlc.WithLogger(slog.New(slog.DiscardHandler)))}
}

func (h hence) serve(routes http.Handler) http.Handler {
	return httpmw.Middleware(h.clock)(routes)
}

func (h hence) stamp(ctx context.Context, tx pgx.Tx) (string, error) {
	return pgmw.Stamp(ctx, tx.QueryRow, h.clock)
}

func (h hence) relay(js jetstream.JetStream) jetstream.JetStream {
	return natsmw.WrapJetStream(js, h.clock, natsmw.WithStampsKept())
}

func (h hence) version(ctx context.Context, msg jetstream.Msg) (string, error) {
	receipt, _ := hlc.FromContext(natsmw.ExtractJetStream(ctx, msg, h.clock))
	if receipt.Remote.IsZero() {
		return "", cmp.Or(receipt.Err, errors.New("the event has no stamp"))
	}
	return receipt.Remote.String(), nil
}

func (h hence) guard(db database, js jetstream.JetStream) http.Handler {
	applied := catchup.New(pgmw.OutboxStage(db.primary.QueryRow, "SELECT id FROM outbox"), natsmw.ConsumerStage(js, "PRODUCTS", "view"))
	replayed := catchup.New(pgmw.ReplicaStage(db.primary.QueryRow, db.replica.QueryRow))
	fromPrimary := func(w http.ResponseWriter, r *http.Request, _ http.Handler, _ error) {
		show(db.primary).ServeHTTP(w, r)
	}
	fromReplica := httpmw.CatchUp(replayed, time.Second, fromPrimary)(show(db.replica))
	return httpmw.CatchUp(applied, 10*time.Second, nil)(fromReplica)
}
