package readme_test

import (
	"context"
	"database/sql"
	"log/slog"
	"net/http"
	"time"

	"github.com/go-chi/chi/v5"
	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
	"github.com/segmentio/kafka-go"
	"go.opentelemetry.io/otel"
	"go.opentelemetry.io/otel/propagation"
	"google.golang.org/grpc"

	"github.com/hence/hence/grpcmw"
	"github.com/hence/hence/hlc"
	"github.com/hence/hence/hlc/catchup"
	"github.com/hence/hence/hlc/hlclog"
	"github.com/hence/hence/httpmw"
	"github.com/hence/hence/kafkamw"
	"github.com/hence/hence/natsmw"
	"github.com/hence/hence/otelprop"
	"github.com/hence/hence/pgmw"
)

var _ = func(ctx context.Context, clock *hlc.Clock, handler slog.Handler, tx *sql.Tx, router chi.Router, js jetstream.JetStream, orders http.Handler) []any {
	// Grafana or Kibana shows each effect after its cause.
	logger := slog.New(hlclog.WrapTimed(handler, clock))
	// A transaction's stamp is above that of every write that it saw, so a view keeps the newest.
	stamp, err := pgmw.Stamp(ctx, tx.QueryRowContext, clock)
	// Whoever has written waits until the view has caught up, and nobody else does.
	gate := catchup.New(natsmw.ConsumerStage(js, "ORDERS", "view"))
	router.With(httpmw.RememberWrites(clock), httpmw.CatchUp(gate, time.Second, nil)).Handle("/orders", orders)
	return []any{logger, stamp, err}
}

var _ = func(router chi.Router, client *http.Client, serverOpts []grpc.ServerOption, target string, dialOpts []grpc.DialOption,
	nc *nats.Conn, js jetstream.JetStream, w *kafka.Writer, r *kafka.Reader, composite propagation.TextMapPropagator,
) []any {
	clock := hlc.New() // one per process

	router.Use(httpmw.Middleware(clock))
	client.Transport = httpmw.WrapTransport(client.Transport, clock)
	server := grpc.NewServer(append(grpcmw.ServerOptions(clock), serverOpts...)...)
	cc, err := grpc.NewClient(target, append(dialOpts, grpcmw.DialOptions(clock)...)...)
	conn := natsmw.WrapConn(nc, clock) // reply with conn.Respond(msg, data)
	js = natsmw.WrapJetStream(js, clock)
	writer := kafkamw.WrapWriter(w, clock)
	reader := kafkamw.WrapReader(r, clock)
	otel.SetTextMapPropagator(otelprop.Wrap(composite, clock)) // where you first set it

	return []any{server, cc, err, conn, js, writer, reader}
}
