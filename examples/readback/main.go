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
	"net/http"
	"net/http/httptest"
	"os"
	"slices"
	"sync"
	"time"

	"github.com/hence/hence/examples/internal/demo"
	"github.com/hence/hence/hlc"
	"github.com/hence/hence/hlc/catchup"
	"github.com/hence/hence/httpmw"
)

const (
	clients    = 5
	ordersEach = 10
)

func main() {
	demo.Main("readback", func(ctx context.Context) error { return run(ctx, os.Stdout) })
}

// A path takes an order from the service that writes it to a view.
type path struct {
	write func(ctx context.Context, order string) error // returns once the order is stored
	gate  *catchup.Gate
	stop  func()
}

type startPath func(ctx context.Context, writer *hlc.Clock, v *view) *path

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
	if _, ok := v.orders.Load(orderOf(r)); ok {
		fmt.Fprint(w, r.FormValue("name"))
	}
}

func orderOf(r *http.Request) string { return r.PathValue("order") + " " + r.FormValue("name") }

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
	writer, orders := demo.Clock(-2*time.Minute), &view{clock: demo.Clock(3 * time.Minute)}
	p := start(ctx, writer, orders)
	defer p.stop()

	place := demo.Route(func(_ http.ResponseWriter, r *http.Request) (string, error) {
		return "", p.write(r.Context(), orderOf(r))
	})
	mux, gate, clock := http.NewServeMux(), p.gate, orders.clock
	mux.Handle("GET /ungated/{order}", orders)
	mux.Handle("POST /orders/{order}", httpmw.RememberWrites(clock)(place))
	mux.Handle("GET /orders/{order}", httpmw.CatchUp(gate, 10*time.Second, nil)(orders))
	server := httptest.NewServer(httpmw.Middleware(clock)(mux))
	defer server.Close()

	writes := slices.Repeat([]string{server.URL + "/orders"}, ordersEach)
	if stale.with, err = demo.ReadBack(ctx, clients, writes, server.URL+"/orders"); err == nil {
		stale.without, err = demo.ReadBack(ctx, clients, writes, server.URL+"/ungated")
	}
	return stale, err
}
