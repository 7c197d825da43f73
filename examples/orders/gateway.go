package main

import (
	"context"
	"net/http"

	"github.com/go-chi/chi/v5"
	"go.opentelemetry.io/contrib/instrumentation/net/http/otelhttp"
	sdktrace "go.opentelemetry.io/otel/sdk/trace"

	"github.com/hence/hence/examples/internal/demo"
	"github.com/hence/hence/httpmw"
)

// startGateway takes orders from customers and passes them to the order service.
func startGateway(_ context.Context, m *machine) error {
	client := &http.Client{Transport: otelhttp.NewTransport(httpmw.WrapTransport(nil, m.clock), otelhttp.WithPropagators(traces))}

	router := chi.NewRouter()
	router.Use(httpmw.Middleware(m.clock))
	// Each order starts a trace here. The other services pass its id on.
	router.Use(otelhttp.NewMiddleware("gateway", otelhttp.WithTracerProvider(sdktrace.NewTracerProvider())))

	router.Post("/orders/{id}", func(w http.ResponseWriter, r *http.Request) {
		order := chi.URLParam(r, "id")
		m.log.InfoContext(r.Context(), "forward the order", "order", order, "sent", hopRequest)
		reply, err := demo.Call(r.Context(), client, http.MethodPost, m.urls["orders"]+"/orders/"+order)
		if err != nil {
			http.Error(w, err.Error(), http.StatusBadGateway)
			return
		}
		m.log.InfoContext(reply.Context, "got the confirmation", "order", order, "received", hopResponse)
		w.WriteHeader(http.StatusAccepted)
	})
	return m.serve(router)
}
