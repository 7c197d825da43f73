package main

import (
	"net/http"

	"go.opentelemetry.io/contrib/instrumentation/net/http/otelhttp"

	"github.com/hence/hence/examples/internal/demo"
)

// relay is another team's service, which has never heard of hence. It has stock
// OpenTelemetry, and so passes baggage on, with the stamp in it.
func relay(mailerURL string) http.Handler {
	stock := otelhttp.WithPropagators(composite())
	client := &http.Client{Transport: otelhttp.NewTransport(nil, stock)}

	return otelhttp.NewHandler(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if _, err := demo.Call(r.Context(), client, http.MethodPost, mailerURL+r.URL.Path); err != nil {
			http.Error(w, err.Error(), http.StatusBadGateway)
		}
	}), "relay", stock)
}
