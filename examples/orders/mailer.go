package main

import (
	"context"
	"net/http"

	"go.opentelemetry.io/contrib/instrumentation/net/http/otelhttp"

	"github.com/hence/hence/otelprop"
)

// startMailer tells the customer. It learns the time from baggage alone.
func startMailer(_ context.Context, m *machine) error {
	propagator := otelprop.Wrap(composite(), m.clock)
	return m.serve(otelhttp.NewHandler(mailerAPI(m), "mailer", otelhttp.WithPropagators(propagator)))
}

func mailerAPI(m *machine) http.Handler {
	mux := http.NewServeMux()
	mux.HandleFunc("POST /mail/{id}", func(_ http.ResponseWriter, r *http.Request) {
		m.log.InfoContext(r.Context(), "mail the customer", "order", r.PathValue("id"), "received", hopBaggage)
	})
	return mux
}
