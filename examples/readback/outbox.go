package main

import (
	"context"
	"fmt"
	"net/http"
	"net/http/httptest"
	"sync"
	"time"

	"github.com/segmentio/kafka-go"

	"github.com/hence/hence/examples/embedded/kafkad"
	"github.com/hence/hence/hlc"
	"github.com/hence/hence/hlc/catchup"
	"github.com/hence/hence/httpmw"
	"github.com/hence/hence/kafkamw"
)

// outbox stands in for a table whose rows a relay sends on, in order.
type outbox struct {
	mu   sync.Mutex
	rows []kafka.Message
	sent int
}

func (o *outbox) insert(_ context.Context, order string) error {
	o.mu.Lock()
	defer o.mu.Unlock()
	o.rows = append(o.rows, kafka.Message{Value: []byte(order)})
	return nil
}

func (o *outbox) progress() (rows []kafka.Message, sent int) {
	o.mu.Lock()
	defer o.mu.Unlock()
	return o.rows, o.sent
}

// relay marks rows as sent only once the broker has them.
func (o *outbox) relay(ctx context.Context, writer *kafkamw.Writer) {
	for ; ctx.Err() == nil; time.Sleep(20 * time.Millisecond) {
		if rows, sent := o.progress(); writer.WriteMessages(ctx, rows[sent:]...) == nil {
			o.mu.Lock()
			o.sent = len(rows)
			o.mu.Unlock()
		}
	}
}

func (o *outbox) stage(ctx context.Context) error {
	rows, _ := o.progress() // once: later rows must not hold it up
	return catchup.Poll(ctx, func(context.Context) (behind string, err error) {
		if _, sent := o.progress(); sent < len(rows) {
			behind = fmt.Sprintf("%d rows of the outbox are unsent", len(rows)-sent)
		}
		return behind, nil
	})
}

func startOutbox(ctx context.Context, writerClock *hlc.Clock, v *view) (*path, error) {
	broker, err := kafkad.Start()
	if err != nil {
		return nil, err
	}
	if err := kafkad.CreateTopic(ctx, broker.Addr(), "orders", 3); err != nil {
		broker.Close()
		return nil, err
	}
	addr, transport := kafka.TCP(broker.Addr()), new(kafka.Transport)
	writer := kafkamw.WrapWriter(&kafka.Writer{
		Addr: addr, Transport: transport, Topic: "orders", RequiredAcks: kafka.RequireAll, BatchTimeout: time.Millisecond,
	}, writerClock)
	reader := kafkamw.WrapReader(kafka.NewReader(kafka.ReaderConfig{
		Brokers: []string{broker.Addr()}, Topic: "orders", GroupID: "view", MaxWait: 50 * time.Millisecond,
	}), v.clock)

	ctx, cancel := context.WithCancel(ctx)
	var running sync.WaitGroup
	box := new(outbox)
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
		running.Wait()
		service.Close()
		_, _ = writer.Close(), reader.Close()
		transport.CloseIdleConnections()
		broker.Close()
	}}, nil
}
