package repo_test

import (
	"log/slog"
	"net/http"
	"os"

	"github.com/go-chi/chi/v5"
	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
	"github.com/segmentio/kafka-go"
	"go.opentelemetry.io/otel"
	"go.opentelemetry.io/otel/propagation"

	"github.com/hence/hence/hlc"
	"github.com/hence/hence/hlc/hlclog"
	"github.com/hence/hence/httpmw"
	"github.com/hence/hence/kafkamw"
	"github.com/hence/hence/natsmw"
	"github.com/hence/hence/otelprop"
)

// The README's lines, where the compiler sees them.
var _ = func(router chi.Router, client *http.Client, nc *nats.Conn, js jetstream.JetStream, w *kafka.Writer, r *kafka.Reader,
	composite propagation.TextMapPropagator,
) (
	*natsmw.Conn, jetstream.JetStream, *kafkamw.Writer, *kafkamw.Reader,
) {
	clock := hlc.New() // one per process

	router.Use(httpmw.Middleware(clock))
	client.Transport = httpmw.WrapTransport(client.Transport, clock)
	conn := natsmw.WrapConn(nc, clock)
	js = natsmw.WrapJetStream(js, clock)
	writer := kafkamw.WrapWriter(w, clock)
	reader := kafkamw.WrapReader(r, clock)
	otel.SetTextMapPropagator(otelprop.Wrap(composite, clock)) // where you first set it
	slog.SetDefault(slog.New(hlclog.Wrap(slog.NewJSONHandler(os.Stderr, nil), clock)))

	return conn, js, writer, reader
}
