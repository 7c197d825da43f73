package main

import (
	"context"
	"fmt"
	"net/http"
	"net/http/httptest"
	"sync"
	"sync/atomic"
	"time"

	"github.com/segmentio/kafka-go"
	"github.com/twmb/franz-go/pkg/kfake"

	"github.com/hence/hence/examples/embedded/kafkad"
	"github.com/hence/hence/examples/internal/demo"
	"github.com/hence/hence/hlc"
	"github.com/hence/hence/hlc/catchup"
	"github.com/hence/hence/httpmw"
	"github.com/hence/hence/kafkamw"
)

// outbox stands in for a table whose rows a relay sends on, in order.
type outbox struct {
	rows           chan kafka.Message
	inserted, sent atomic.Int64
}

func (o *outbox) insert(_ context.Context, order string) error {
	o.inserted.Add(1)
	o.rows <- kafka.Message{Value: []byte(order)}
	return nil
}

// relay counts a row as sent only once the broker has it. If it ends early, the stage says that rows are unsent.
func (o *outbox) relay(ctx context.Context, writer *kafkamw.Writer) {
	for row := range o.rows {
		time.Sleep(5 * time.Millisecond) // it is slow too
		if writer.WriteMessages(ctx, row) != nil {
			return
		}
		o.sent.Add(1)
	}
}

func (o *outbox) stage(ctx context.Context) error {
	inserted := o.inserted.Load() // once: later rows must not hold it up
	return catchup.Poll(ctx, func(context.Context) (behind string, err error) {
		if unsent := inserted - o.sent.Load(); unsent > 0 {
			behind = fmt.Sprintf("%d rows of the outbox are unsent", unsent)
		}
		return behind, nil
	})
}

func startOutbox(ctx context.Context, writerClock *hlc.Clock, v *view) *path {
	broker := demo.Must(kafkad.Start(kfake.SeedTopics(3, "orders")))
	addr, transport := kafka.TCP(broker.Addr()), new(kafka.Transport)
	writer := kafkamw.WrapWriter(&kafka.Writer{
		Addr: addr, Transport: transport, Topic: "orders", RequiredAcks: kafka.RequireAll, BatchTimeout: time.Millisecond,
	}, writerClock)
	reader := kafkamw.WrapReader(kafka.NewReader(kafka.ReaderConfig{
		Brokers: []string{broker.Addr()}, Topic: "orders", GroupID: "view", MaxWait: 50 * time.Millisecond,
	}), v.clock)

	ctx, cancel := context.WithCancel(ctx)
	var running sync.WaitGroup
	box := &outbox{rows: make(chan kafka.Message, 2*clients*ordersEach)} // with room for all
	running.Go(func() { box.relay(ctx, writer) })
	running.Go(func() {
		// If this ends early, the gate says that the group is behind.
		_ = reader.Consume(ctx, func(_ context.Context, msg kafka.Message) error {
			v.apply(string(msg.Value))
			return nil
		})
	})

	client := &kafka.Client{Addr: addr, Transport: transport}
	// Only the writing service sees its outbox, so it offers that as a stage.
	internal := http.NewServeMux()
	internal.Handle("POST /sent", httpmw.OfferStage(box.stage))
	service := httptest.NewServer(internal)
	ordersURL := service.URL

	gate := catchup.New(httpmw.RemoteStage(nil, ordersURL+"/sent"), kafkamw.GroupStage(client, "view", "orders"))
	return &path{write: box.insert, gate: gate, stop: func() {
		cancel()
		close(box.rows)
		running.Wait()
		service.Close()
		_, _ = writer.Close(), reader.Close()
		transport.CloseIdleConnections()
		broker.Close()
	}}
}
