package readme_test

import (
	"net/http"

	"github.com/go-chi/chi/v5"
	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
	"github.com/segmentio/kafka-go"
	"go.opentelemetry.io/otel"
	"go.opentelemetry.io/otel/propagation"
	"google.golang.org/grpc"

	"github.com/hence/hence/grpcmw"
	"github.com/hence/hence/hlc"
	"github.com/hence/hence/httpmw"
	"github.com/hence/hence/kafkamw"
	"github.com/hence/hence/natsmw"
	"github.com/hence/hence/otelprop"
)

var _ = func(router chi.Router, client *http.Client, serverOpts []grpc.ServerOption, target string, dialOpts []grpc.DialOption,
	nc *nats.Conn, js jetstream.JetStream, w *kafka.Writer, r *kafka.Reader, composite propagation.TextMapPropagator,
) []any {
	clock := hlc.New()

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
