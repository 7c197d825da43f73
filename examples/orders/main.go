// Orders sends orders through small services whose wall clocks are all wrong, and
// shows the events in wall-clock order and in hence's.
//
//	gateway -HTTP-> orders -JetStream-> worker -Kafka-> shipping -> relay -> mailer
//	                                      `-gRPC-> stock
//
// The orders run at once, and a trace id on each record tells them apart.
// The relay has only stock OpenTelemetry, so the last hop travels in baggage.
// Each service has a file of its own, written to be copied.
//
// Usage:
//
//	go run ./examples/orders [-nats URL] [-kafka HOST:PORT] [-logs DIR] [-orders N]
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"net/http"
	"os"
	"os/signal"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/hence/hence/examples/internal/demo"
)

type settings struct {
	natsURL, kafkaAddr, logDir string
	orders                     int
	patience                   time.Duration // how long to wait for a broker or a message
}

func main() {
	s := settings{patience: 20 * time.Second}
	flag.StringVar(&s.natsURL, "nats", "", "use the NATS server, with JetStream, at this `URL` (default: an embedded one)")
	flag.StringVar(&s.kafkaAddr, "kafka", "", "use the Kafka broker at this `HOST:PORT` (default: an embedded one)")
	flag.StringVar(&s.logDir, "logs", "", "write one log file per service to this `DIR`")
	flag.IntVar(&s.orders, "orders", 20, "how many orders to send")
	flag.Parse()
	if flag.NArg() > 0 || s.orders < 1 {
		fmt.Fprintln(os.Stderr, "orders: takes flags only, and -orders must be at least 1")
		flag.Usage()
		os.Exit(2)
	}

	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt)
	err := run(ctx, s, fleet(), os.Stdout)
	stop()
	if err != nil {
		fmt.Fprintln(os.Stderr, "orders:", err)
		os.Exit(1)
	}
}

// service is one program of the fleet, and how wrong its machine's clock is.
type service struct {
	name   string
	offset time.Duration
	start  func(context.Context, *machine) error
}

// fleet lists the services in the order that a message passes them.
func fleet() []service {
	return []service{
		{"gateway", +45 * time.Second, startGateway},
		{"orders", +10 * time.Second, startOrders},
		{"worker", -30 * time.Second, startWorker},
		{"stock", -45 * time.Second, startStock},
		{"shipping", -60 * time.Second, startShipping},
		{"mailer", -90 * time.Second, startMailer},
	}
}

func run(ctx context.Context, s settings, services []service, out io.Writer) error {
	w := newWorld(s)
	err := w.start(ctx, services)
	if err == nil {
		err = placeOrders(ctx, w)
	}
	if err = errors.Join(err, w.stop()); err != nil {
		return err
	}
	return report(out, services, w.journal.events(), w.orderID(0), s.orders*hopsPerOrder)
}

// customers is how many orders are being placed at any moment, at most.
const customers = 50

// placeOrders plays the customers, who order at once, and waits for their mail. If
// some never comes, the report says what went missing.
func placeOrders(ctx context.Context, w *world) error {
	client := &http.Client{Timeout: w.patience}
	group, placing := errgroup.WithContext(ctx)
	group.SetLimit(customers)
	for i := range w.orders {
		group.Go(func() error {
			_, err := demo.Call(placing, client, http.MethodPost, w.urls["gateway"]+"/orders/"+w.orderID(i))
			return err
		})
	}
	if err := group.Wait(); err != nil {
		return err
	}
	return w.journal.wait(ctx, w.patience)
}
