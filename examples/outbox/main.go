// Outbox shows why a relay keeps stamps. An order service writes its events to an
// outbox in SQLite, and a payment service reports each payment straight to Kafka,
// before the relay has run. Read in timestamp order, every order is still placed
// before it is paid.
//
// Usage:
//
//	go run ./examples/outbox [-restamp]
package main

import (
	"context"
	"crypto/rand"
	"database/sql"
	"flag"
	"fmt"
	"os"
	"path/filepath"
	"time"

	"github.com/segmentio/kafka-go"
	_ "modernc.org/sqlite"

	"github.com/hence/hence/examples/embedded/kafkad"
	"github.com/hence/hence/hlc"
	"github.com/hence/hence/kafkamw"
)

const (
	topic  = "events"
	orders = 3
)

func main() {
	restamp := flag.Bool("restamp", false, "leave out WithStampsKept, so that events get the relay's time")
	if flag.Parse(); flag.NArg() > 0 {
		flag.Usage()
		os.Exit(2)
	}
	events, err := run(context.Background(), *restamp)
	if err != nil {
		fmt.Fprintln(os.Stderr, "outbox:", err)
		os.Exit(1)
	}
	for _, event := range events {
		fmt.Println(event.Timestamp, string(event.Value))
	}
}

// run returns the events as a consumer gets them.
func run(ctx context.Context, restamp bool) ([]kafkamw.OrderedMessage, error) {
	ctx, cancel := context.WithTimeout(ctx, time.Minute)
	defer cancel()
	broker, err := kafkad.Start()
	if err != nil {
		return nil, err
	}
	defer broker.Close()
	if err := kafkad.CreateTopic(ctx, broker.Addr(), topic, 2); err != nil {
		return nil, err
	}
	dir, err := os.MkdirTemp("", "outbox")
	if err != nil {
		return nil, err
	}
	defer os.RemoveAll(dir)
	db, err := sql.Open("sqlite", filepath.Join(dir, "orders.db"))
	if err != nil {
		return nil, err
	}
	defer db.Close()
	if _, err := db.ExecContext(ctx, schema); err != nil {
		return nil, err
	}
	keys, err := hlc.NewKeyring([]byte(rand.Text() + rand.Text()))
	if err != nil {
		return nil, err
	}
	w := &kafka.Writer{Addr: kafka.TCP(broker.Addr()), Topic: topic, RequiredAcks: kafka.RequireAll, BatchTimeout: time.Millisecond}
	defer w.Close()

	if err := sell(ctx, db, w, keys); err != nil {
		return nil, err
	}
	clock := hlc.New(hlc.WithKeyring(keys))
	relayWriter := kafkamw.WrapWriter(w, clock, kafkamw.WithStampsKept())
	if restamp {
		relayWriter = kafkamw.WrapWriter(w, clock)
	}
	if err := relay(ctx, db, relayWriter); err != nil {
		return nil, err
	}
	return audit(ctx, broker.Addr(), hlc.New(hlc.WithKeyring(keys)))
}

// sell plays the two services, each with a clock of its own.
func sell(ctx context.Context, db *sql.DB, w *kafka.Writer, keys *hlc.Keyring) error {
	ordering, payments := hlc.New(hlc.WithKeyring(keys)), hlc.New(hlc.WithKeyring(keys))
	direct := kafkamw.WrapWriter(w, payments)
	for id := 1; id <= orders; id++ {
		if err := placeOrder(ctx, db, ordering, id); err != nil {
			return err
		}
		payments.Receive(ordering.Stamp()) // what httpmw does on a call from one to the other
		if err := direct.WriteMessages(ctx, kafka.Message{Value: fmt.Appendf(nil, "order %d paid", id)}); err != nil {
			return err
		}
	}
	return nil
}

// audit reads a backlog. To order events as they come, Wait would have to cover the relay's delay.
func audit(ctx context.Context, addr string, clock *hlc.Clock) ([]kafkamw.OrderedMessage, error) {
	reader, err := kafkamw.NewOrderedReader(kafkamw.OrderedConfig{
		Reader: kafka.ReaderConfig{Brokers: []string{addr}, Topic: topic}, Wait: 100 * time.Millisecond,
	}, clock)
	if err != nil {
		return nil, err
	}
	defer reader.Close()
	events := make([]kafkamw.OrderedMessage, 2*orders)
	for i := range events {
		if events[i], err = reader.FetchMessage(ctx); err != nil {
			return nil, err
		}
	}
	return events, nil
}
