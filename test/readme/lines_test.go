package readme_test

import (
	"log/slog"
	"net/http"
	"os"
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
	"github.com/hence/hence/hlc/lww"
	"github.com/hence/hence/httpmw"
	"github.com/hence/hence/kafkamw"
	"github.com/hence/hence/natsmw"
	"github.com/hence/hence/otelprop"
)

var _ = func(clock *hlc.Clock, handler slog.Handler, router chi.Router, js jetstream.JetStream, list http.HandlerFunc) []any {
	// Logs out of order: effects now sort after their causes.
	logger := slog.New(hlclog.Wrap(handler, clock))
	// A newer write lost to an older one: a write now beats all that it has heard of.
	setting := lww.NewRegister[string](clock)
	// A stale read after a write: the route now waits until its consumer has caught up.
	router.With(httpmw.CatchUp(catchup.New(natsmw.ConsumerStage(js, "ORDERS", "view")), time.Second, nil)).Get("/orders", list)
	return []any{logger, setting}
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
	out := hlclog.NewWriter(os.Stderr, clock)                  // the output of zap, zerolog, logrus or log

	return []any{server, cc, err, conn, js, writer, reader, out}
}
