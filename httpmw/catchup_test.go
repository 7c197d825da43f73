package httpmw_test

import (
	"context"
	"errors"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"sync/atomic"
	"testing"
	"time"

	"github.com/hence/hence/hlc"
	"github.com/hence/hence/hlc/catchup"
	"github.com/hence/hence/httpmw"
)

// gatedGet serves one request through Middleware and gated, and returns the response.
func gatedGet(t *testing.T, gated func(http.Handler) http.Handler, header http.Header) *http.Response {
	t.Helper()
	clock := hlc.New(hlc.WithLogger(slog.New(slog.DiscardHandler)))
	trust := httpmw.WithTrust(func(r *http.Request) bool { return r.Header.Get("Outsider") == "" })
	server := httptest.NewServer(httpmw.Middleware(clock, trust)(gated(http.HandlerFunc(func(http.ResponseWriter, *http.Request) {}))))
	defer server.Close()
	req, _ := http.NewRequest(http.MethodGet, server.URL, nil)
	req.Header = header
	resp, err := server.Client().Do(req)
	if err != nil {
		t.Fatal(err)
	}
	resp.Body.Close()
	return resp
}

func TestWhichRequestsWaitAtTheGate(t *testing.T) {
	var passes atomic.Int64
	gated := httpmw.CatchUp(catchup.New(func(context.Context) error { passes.Add(1); return nil }), time.Minute, nil)
	peer := hlc.New()
	older, newer := peer.Stamp(), peer.Stamp()
	const future = "2199-01-01T00:00:00.000000000Z-0000000000000001"
	for _, c := range []struct {
		name   string
		header http.Header
		passes int64
	}{
		{"no stamp", http.Header{}, 0},
		{"untrusted", http.Header{"Hlc": {newer}, "Baggage": {"hlc=" + newer}, "Outsider": {"1"}}, 1},
		{"a stamp", http.Header{"Hlc": {newer}}, 1},
		{"the same again", http.Header{"Hlc": {newer}}, 1},
		{"the same and an older one", http.Header{"Hlc": {newer + "," + older}}, 1},
		{"the same, and an older one in baggage", http.Header{"Hlc": {newer}, "Baggage": {"hlc=" + older}}, 1},
		{"malformed", http.Header{"Hlc": {"x"}}, 1},
		{"too far ahead", http.Header{"Hlc": {future}}, 1},
		{"other cookies", http.Header{"Cookie": {"a=b; not-hlc-write=" + newer}}, 0},
		{"the cookie", http.Header{"Cookie": {"hlc-write=" + newer}}, 1},
		{"the cookie, untrusted", http.Header{"Cookie": {"hlc-write=" + newer}, "Outsider": {"1"}}, 1},
	} {
		if resp := gatedGet(t, gated, c.header); resp.StatusCode != http.StatusOK || passes.Load() != c.passes {
			t.Errorf("%s: status %d after %d passes, want %d", c.name, resp.StatusCode, passes.Load(), c.passes)
		}
		passes.Store(0)
	}
}

func TestOnlyARequestWhoseTimesAreAllOldPassesABoundedGate(t *testing.T) {
	var passes atomic.Int64
	gated := httpmw.CatchUp(catchup.NewBounded(hlc.New(), time.Minute, func(context.Context) error { passes.Add(1); return nil }), time.Minute, nil)
	old, fresh := hlc.NewTimestamp(time.Now().Add(-time.Hour).UnixNano(), 1).String(), hlc.New().Stamp()
	const future = "2199-01-01T00:00:00.000000000Z-0000000000000001"
	for _, c := range []struct {
		name   string
		header http.Header
		passes int64
	}{
		{"the first", http.Header{"Hlc": {old}}, 1},
		{"an old stamp", http.Header{"Hlc": {old}}, 0},
		{"an old cookie", http.Header{"Cookie": {"hlc-write=" + old}}, 0},
		{"an old cookie in quotes", http.Header{"Cookie": {`a=b;hlc-write="` + old + `"`}}, 0},
		{"an old cookie and an untrusted stamp", http.Header{"Cookie": {"hlc-write=" + old}, "Hlc": {fresh}, "Outsider": {"1"}}, 1},
		{"an old cookie and a fresh stamp", http.Header{"Cookie": {"hlc-write=" + old}, "Hlc": {fresh}}, 1},
		{"a fresh cookie and an old stamp", http.Header{"Cookie": {"hlc-write=" + fresh}, "Hlc": {old}}, 1},
		{"two cookies", http.Header{"Cookie": {"hlc-write=" + old, "hlc-write=" + fresh + "; hlc-write=" + old}}, 1},
		{"two stamps", http.Header{"Hlc": {old + "," + fresh}}, 1},
		{"an old stamp and a refused one", http.Header{"Hlc": {old + "," + future}}, 1},
		{"a malformed cookie", http.Header{"Cookie": {`hlc-write=\"é`}}, 1},
		{"a forged cookie", http.Header{"Cookie": {"hlc-write=" + future}}, 1},
		{"a fresh cookie after the forged one", http.Header{"Cookie": {"hlc-write=" + fresh}}, 1},
	} {
		if resp := gatedGet(t, gated, c.header); resp.StatusCode != http.StatusOK || passes.Load() != c.passes {
			t.Errorf("%s: status %d after %d passes, want %d", c.name, resp.StatusCode, passes.Load(), c.passes)
		}
		passes.Store(0)
	}
}

func TestAStampWaitsWithoutAReceipt(t *testing.T) {
	passes := 0
	gate := catchup.New(func(context.Context) error { passes++; return nil })
	r := httptest.NewRequest(http.MethodGet, "/", nil)
	r.Header.Set(hlc.Header, hlc.New().Stamp())
	httpmw.CatchUp(gate, time.Minute, nil)(http.NotFoundHandler()).ServeHTTP(httptest.NewRecorder(), r)
	equal(t, "passes", passes, 1)
}

func TestAViewThatStaysBehind(t *testing.T) {
	gate := catchup.New(func(ctx context.Context) error { <-ctx.Done(); return ctx.Err() })
	header := http.Header{"Hlc": {hlc.New().Stamp()}}
	resp := gatedGet(t, httpmw.CatchUp(gate, time.Millisecond, nil), header)
	if resp.StatusCode != http.StatusServiceUnavailable || resp.Header.Get("Retry-After") != "1" || resp.Header.Get("Hlc") == "" {
		t.Errorf("status %d, header %v", resp.StatusCode, resp.Header)
	}

	resp = gatedGet(t, httpmw.CatchUp(gate, time.Millisecond, func(w http.ResponseWriter, r *http.Request, next http.Handler, err error) {
		if errors.Is(err, context.DeadlineExceeded) {
			w.Header().Set("Stale", "yes")
		}
		next.ServeHTTP(w, r)
	}), header)
	if resp.StatusCode != http.StatusOK || resp.Header.Get("Stale") != "yes" {
		t.Errorf("with a hook: status %d, header %v", resp.StatusCode, resp.Header)
	}
}
