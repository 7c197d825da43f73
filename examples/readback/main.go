// Readback shows a plain browser reading its own writes from views that are fed through a
// broker. One path goes through JetStream, and one through an outbox and Kafka. The
// services' clocks are wrong, and the consumers are slow. Each path is read without
// and with httpmw.CatchUp, and the stale reads are counted.
//
// Usage:
//
//	go run ./examples/readback
package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"os"
	"sync"
	"time"

	"github.com/hence/hence/hlc"
	"github.com/hence/hence/hlc/catchup"
	"github.com/hence/hence/hlc/hlctest"
	"github.com/hence/hence/httpmw"
)

func main() {
	ctx, cancel := context.WithTimeout(context.Background(), 2*time.Minute)
	defer cancel()
	if err := run(ctx, os.Stdout); err != nil {
		fmt.Fprintln(os.Stderr, "readback:", err)
		os.Exit(1)
	}
}

// A path takes an order from the service that writes it to a view.
type path struct {
	write func(ctx context.Context, order string) error // returns once the order is stored
	gate  *catchup.Gate
	stop  func()
}

type startPath func(ctx context.Context, writer *hlc.Clock, v *view) (*path, error)

// view is the set of orders that a slow consumer has applied.
type view struct {
	clock  *hlc.Clock
	orders sync.Map
}

func (v *view) apply(order string) {
	time.Sleep(10 * time.Millisecond)
	v.orders.Store(order, true)
}

func (v *view) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	if _, ok := v.orders.Load(r.PathValue("order")); !ok {
		http.NotFound(w, r)
	}
}

func wrongClock(by time.Duration) *hlc.Clock {
	return hlc.New(hlc.WithSource(hlctest.NewOffset(by)), hlc.WithLogger(slog.New(slog.DiscardHandler)))
}

func run(ctx context.Context, out io.Writer) error {
	var total staleReads
	for _, p := range []struct {
		name  string
		start startPath
	}{{"JetStream", startJetStream}, {"outbox and Kafka", startOutbox}} {
		stale, err := measure(ctx, p.start)
		if err != nil {
			return fmt.Errorf("%s: %w", p.name, err)
		}
		fmt.Fprintf(out, "%s: of %d reads, %d were stale without the gate and %d with it\n", p.name, clients*ordersEach, stale.without, stale.with)
		total.without, total.with = total.without+stale.without, total.with+stale.with
	}
	fmt.Fprintf(out, "stale reads: without=%d with=%d\n", total.without, total.with)
	if total.with > 0 {
		return errors.New("a read that passed the gate was stale")
	}
	return nil
}

type staleReads struct{ without, with int }

func measure(ctx context.Context, start startPath) (stale staleReads, err error) {
	writer, orders := wrongClock(-2*time.Minute), &view{clock: wrongClock(3 * time.Minute)}
	p, err := start(ctx, writer, orders)
	if err != nil {
		return stale, err
	}
	defer p.stop()

	place := http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if err := p.write(r.Context(), r.PathValue("order")); err != nil {
			http.Error(w, err.Error(), http.StatusInternalServerError)
		}
	})
	mux, gate, clock := http.NewServeMux(), p.gate, orders.clock
	mux.Handle("GET /ungated/{order}", orders)
	mux.Handle("POST /orders/{order}", httpmw.RememberWrites(clock)(place))
	mux.Handle("GET /orders/{order}", httpmw.CatchUp(gate, 10*time.Second, nil)(orders))
	server := httptest.NewServer(httpmw.Middleware(clock)(mux))
	defer server.Close()

	if stale.with, err = shop(ctx, "gated", server.URL+"/orders/", server.URL+"/orders/"); err == nil {
		stale.without, err = shop(ctx, "ungated", server.URL+"/orders/", server.URL+"/ungated/")
	}
	return stale, err
}
