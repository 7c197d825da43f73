package main

import (
	"context"
	"net/http"

	"github.com/nats-io/nats.go/jetstream"
	"go.opentelemetry.io/contrib/instrumentation/net/http/otelhttp"

	"github.com/hence/hence/httpmw"
	"github.com/hence/hence/natsmw"
)

// startOrders accepts orders over HTTP and publishes them to JetStream.
func startOrders(_ context.Context, m *machine) error {
	js := natsmw.WrapJetStream(m.js, m.clock, natsmw.WithPropagator(traces))
	return m.serve(httpmw.Middleware(m.clock)(ordersAPI(m, js)))
}

func ordersAPI(m *machine, js jetstream.JetStream) http.Handler {
	mux := http.NewServeMux()
	mux.HandleFunc("POST /orders/{id}", func(w http.ResponseWriter, r *http.Request) {
		ctx, order := r.Context(), r.PathValue("id")
		m.log.InfoContext(ctx, "got the order", "order", order, "received", hopRequest)

		m.log.InfoContext(ctx, "publish the order", "order", order, "sent", hopNATS)
		if _, err := js.Publish(ctx, subject, []byte(order)); err != nil {
			http.Error(w, err.Error(), http.StatusServiceUnavailable)
			return
		}
		m.log.InfoContext(ctx, "confirm the order", "order", order, "sent", hopResponse)
		w.WriteHeader(http.StatusAccepted)
	})
	return otelhttp.NewHandler(mux, "orders", otelhttp.WithPropagators(traces))
}
