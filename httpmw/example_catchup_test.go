package httpmw_test

import (
	"context"
	"fmt"
	"net/http"
	"net/http/cookiejar"
	"net/http/httptest"
	"time"

	"github.com/hence/hence/hlc"
	"github.com/hence/hence/hlc/catchup"
	"github.com/hence/hence/httpmw"
)

// Only a browser that has written waits for the view.
func ExampleRememberWrites() {
	view := func(context.Context) error { fmt.Println("waiting for the view"); return nil }
	clock := hlc.New()
	gate := catchup.New(view)

	orders := http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) { fmt.Println(r.Method) })
	mux := http.NewServeMux()
	mux.Handle("POST /orders", httpmw.RememberWrites(clock)(orders))
	mux.Handle("GET /orders", httpmw.CatchUp(gate, 10*time.Second, nil)(orders))
	server := httptest.NewServer(httpmw.Middleware(clock)(mux))
	defer server.Close()

	jar, _ := cookiejar.New(nil)
	browser := &http.Client{Jar: jar}
	for _, method := range []string{http.MethodGet, http.MethodPost, http.MethodGet} {
		req, _ := http.NewRequest(method, server.URL+"/orders", nil)
		if resp, err := browser.Do(req); err == nil {
			resp.Body.Close()
		}
	}
	// Output:
	// GET
	// POST
	// waiting for the view
	// GET
}

func ExampleOfferStage() {
	outbox := func(context.Context) error { fmt.Println("the outbox is sent"); return nil }
	orders := httptest.NewServer(httpmw.OfferStage(outbox))
	defer orders.Close()

	gate := catchup.New(httpmw.RemoteStage(nil, orders.URL)) // in another service
	fmt.Println(gate.Wait(context.Background(), hlc.New().Now()))
	// Output:
	// the outbox is sent
	// <nil>
}

// A sign-in callback must be a GET, and it writes.
func ExampleWrote() {
	signedIn := http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		httpmw.Wrote(r.Context()) // before the response begins
		http.Redirect(w, r, "/account", http.StatusSeeOther)
	})
	w := httptest.NewRecorder()
	httpmw.Middleware(hlc.New())(signedIn).ServeHTTP(w, httptest.NewRequest(http.MethodGet, "/signed-in", nil))
	for _, cookie := range w.Result().Cookies() {
		fmt.Println(cookie.Name)
	}
	// Output:
	// hlc-write
	// hlc-wrote
}
