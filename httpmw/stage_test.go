package httpmw_test

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/hence/hence/hlc/catchup"
	"github.com/hence/hence/httpmw"
	"github.com/hence/hence/internal/backport"
)

func mentions(t *testing.T, err error, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if err == nil || !strings.Contains(err.Error(), part) {
			t.Errorf("error %v does not mention %q", err, part)
		}
	}
}

func TestARemoteStageCoversWhatWasStoredBeforeItsCall(t *testing.T) {
	var stored, applied, dials atomic.Int64
	server := httptest.NewUnstartedServer(httpmw.Middleware(newClock(0))(httpmw.OfferStage(func(context.Context) error {
		end := stored.Load()
		time.Sleep(time.Millisecond)
		applied.Store(end)
		return nil
	})))
	server.Config.ConnState = func(_ net.Conn, state http.ConnState) {
		if state == http.StateNew {
			dials.Add(1)
		}
	}
	server.Start()
	defer server.Close()
	stage := httpmw.RemoteStage(server.Client(), server.URL)
	writeAndRead := func() {
		for range 10 {
			write := stored.Add(1)
			if err := stage(t.Context()); err != nil || applied.Load() < write {
				t.Errorf("write %d, view at %d: %v", write, applied.Load(), err)
			}
		}
	}
	writeAndRead()
	equal(t, "connections", dials.Load(), 1)
	var wg sync.WaitGroup
	for range 20 {
		backport.Go(&wg, writeAndRead)
	}
	wg.Wait()
}

func TestARemoteStageSaysWhatIsBehindAndEndsWithItsCaller(t *testing.T) {
	t.Parallel()
	var running atomic.Int64
	server := serve(t, httpmw.OfferStage(func(ctx context.Context) error {
		running.Add(1)
		defer running.Add(-1)
		return catchup.Poll(ctx, func(context.Context) (string, error) { return "7 rows\nare unsent", nil })
	}))
	for limit := time.Second; ; limit *= 2 {
		ctx, cancel := context.WithTimeout(t.Context(), limit)
		err := httpmw.RemoteStage(nil, strings.Replace(server.URL, "//", "//user:secret@", 1))(ctx)
		cancel()
		if !errors.Is(err, context.DeadlineExceeded) || strings.Contains(err.Error(), "secret") || limit > 10*time.Second {
			t.Fatalf("got %v", err)
		}
		if strings.Contains(err.Error(), "7 rows are unsent") {
			break
		}
	}
	for deadline := time.Now().Add(time.Minute); running.Load() > 0 && time.Now().Before(deadline); {
		time.Sleep(time.Millisecond)
	}
	equal(t, "stages still running", running.Load(), 0)
}

func TestAServiceThatIsAwayOnlyProlongsTheWait(t *testing.T) {
	var requests atomic.Int64
	offered := httpmw.OfferStage(func(context.Context) error { return nil })
	server := serve(t, http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		switch requests.Add(1) {
		case 1:
			panic(http.ErrAbortHandler)
		case 2:
			w.WriteHeader(http.StatusBadGateway)
		case 3:
			w.Header().Set("Hlc-Stage", "1")
			fmt.Fprint(w, "behind: a little\ncaught")
		case 4: // as when the server's base context ends
			ended, end := context.WithCancel(r.Context())
			end()
			offered.ServeHTTP(w, r.WithContext(ended))
		default:
			offered.ServeHTTP(w, r)
		}
	}))
	equal(t, "error", httpmw.RemoteStage(nil, server.URL)(t.Context()), nil)
	equal(t, "requests", requests.Load(), 5)
}

func TestOnlyAnOfferedStageOpensAGate(t *testing.T) {
	for want, handler := range map[string]http.Handler{
		"404 Not Found":  http.NotFoundHandler(),
		"OfferStage":     http.HandlerFunc(func(http.ResponseWriter, *http.Request) {}),
		"no such stream": httpmw.OfferStage(func(context.Context) error { return errors.New("no such stream") }),
	} {
		server := serve(t, handler)
		mentions(t, httpmw.RemoteStage(nil, server.URL)(t.Context()), want, server.URL)
	}
	defer func() { mentions(t, fmt.Errorf("%v", recover()), "whole URL") }()
	httpmw.RemoteStage(nil, "orders:8080/caught-up")
}

func TestARemoteStageKeepsItsPassThroughTimeoutsAndBuffers(t *testing.T) {
	t.Parallel()
	var wg sync.WaitGroup
	for name, set := range map[string]func(*http.Server, *http.Client){
		"a buffer": func(s *http.Server, _ *http.Client) { s.Handler = http.TimeoutHandler(s.Handler, time.Minute, "") },
		"TimeoutHandler": func(s *http.Server, _ *http.Client) {
			s.Handler = http.TimeoutHandler(s.Handler, 700*time.Millisecond, "")
		},
		"Client.Timeout":      func(_ *http.Server, c *http.Client) { c.Timeout = 700 * time.Millisecond },
		"Server.WriteTimeout": func(s *http.Server, _ *http.Client) { s.WriteTimeout = 700 * time.Millisecond },
	} {
		backport.Go(&wg, func() {
			var passes atomic.Int64
			server, client := httptest.NewUnstartedServer(httpmw.OfferStage(func(ctx context.Context) error {
				passes.Add(1)
				select {
				case <-time.After(1800 * time.Millisecond):
				case <-ctx.Done():
				}
				return nil
			})), new(http.Client)
			set(server.Config, client)
			server.Start()
			defer server.Close()
			ctx, cancel := context.WithTimeout(t.Context(), 20*time.Second)
			defer cancel()
			equal(t, name, httpmw.RemoteStage(client, server.URL)(ctx), nil)
			equal(t, name+": passes", passes.Load(), 1)
		})
	}
	wg.Wait()
}
