package web

import (
	"net/http"
	"net/http/httptest"

	"go.opentelemetry.io/contrib/instrumentation/net/http/otelhttp"

	"github.com/hence/hence/hlc"
	"github.com/hence/hence/httpmw"
)

var (
	clock   = hlc.New()
	shared  = &http.Client{Transport: httpmw.WrapTransport(nil, clock)}
	patient = &http.Client{}
)

func clients(req *http.Request, server *httptest.Server) {
	http.Get("u")              // want http.Get
	http.DefaultClient.Do(req) // want http.Client.Do
	patient.Do(req)            // want http.Client.Do
	shared.Do(req)
	server.Client().Do(req)
	(&http.Client{Transport: otelhttp.NewTransport(nil)}).Do(req)

	client := &http.Client{}
	client.Transport = httpmw.WrapTransport(client.Transport, clock)
	client.Do(req)
}

func echoing(req *http.Request, last string) {
	req.Header.Set(hlc.Header, last)
	http.DefaultClient.Do(req)
}

func byHand(req *http.Request) {
	req.Header.Set(hlc.Header, clock.Stamp())
	http.DefaultClient.Do(req)
}
