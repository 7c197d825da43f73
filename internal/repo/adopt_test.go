package repo_test

import (
	"net/http"
	"net/http/httptest"
	"testing"

	"github.com/go-chi/chi/v5"

	"github.com/hence/hence/hlc"
	"github.com/hence/hence/httpmw"
)

// This is outside httpmw, whose users must not have to download chi.
func TestTheOldestChiTakesTheMiddleware(t *testing.T) {
	router := chi.NewRouter()
	router.Use(httpmw.Middleware(hlc.New()))
	var order string
	var receipt hlc.Receipt
	router.Get("/orders/{order}", func(_ http.ResponseWriter, r *http.Request) {
		order = chi.URLParam(r, "order")
		receipt, _ = hlc.FromContext(r.Context())
	})
	server := httptest.NewServer(router)
	client := http.Client{Transport: httpmw.WrapTransport(nil, hlc.New())}
	resp, err := client.Get(server.URL + "/orders/7")
	if err != nil {
		t.Fatal(err)
	}
	resp.Body.Close()
	server.Close()
	if reply, _ := hlc.FromContext(resp.Request.Context()); order != "7" || receipt.Remote.IsZero() || !reply.Remote.After(receipt.Local) {
		t.Errorf("order %q, request %+v, reply %+v", order, receipt, reply)
	}
}
