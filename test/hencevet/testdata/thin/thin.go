// Package thin keeps its clients from its importers, which may carry time by hand.
package thin

import (
	"context"

	"github.com/nats-io/nats.go"
	"github.com/segmentio/kafka-go"

	"github.com/hence/hence/hlc"
	"github.com/hence/hence/kafkamw"
	"github.com/hence/hence/natsmw"
)

func Send(ctx context.Context, conn *kafka.Conn, w *kafka.Writer, msg kafka.Message) {
	conn.WriteMessages(msg)
	conn.WriteMessages(kafka.Message{}) // want kafka.Conn.WriteMessages
	w.WriteMessages(ctx, msg)           // want kafka.Writer.WriteMessages
}

func Next(batch *kafka.Batch) (kafka.Message, error) { return batch.ReadMessage() }

func Open(js nats.JetStreamContext) (*nats.Subscription, error) { return js.PullSubscribe("a", "d") }

type Puller struct {
	sub    *nats.Subscription
	handle func(*nats.Msg)
}

func NewPuller(js nats.JetStreamContext, handle func(*nats.Msg)) *Puller {
	sub, _ := js.PullSubscribe("a", "d")
	return &Puller{sub, handle}
}

func (p *Puller) Run() {
	msgs, _ := p.sub.Fetch(1)
	for _, msg := range msgs {
		p.handle(msg)
	}
}

func Pipe(sub *nats.Subscription, out chan<- *nats.Msg) {
	msg, _ := sub.NextMsg(0)
	out <- msg
}

func Keep(js nats.JetStreamContext) {
	js.PullSubscribe("a", "d")                // want nats.JetStream.PullSubscribe
	sub, _ := js.QueueSubscribeSync("a", "q") // want nats.JetStream.QueueSubscribeSync
	msg, _ := sub.NextMsg(0)                  // want nats.Subscription.NextMsg
	Finish(msg)
}

func Finish(msg *nats.Msg) {
	msg.Respond([]byte("+ACK"))
	msg.Respond([]byte(`-NAK {"delay": 1}`))
	msg.Respond([]byte("ACK")) // want nats.Msg.Respond
}

func extracted(ctx context.Context, js nats.JetStreamContext, clock *hlc.Clock) {
	sub, _ := js.PullSubscribe("a", "d")
	batch, _ := sub.FetchBatch(1)
	for msg := range batch.Messages() {
		natsmw.Extract(ctx, msg, clock)
	}
}

type operation[T any] func() (T, error)

func retry[T any](try operation[T]) (T, error) { return try() }

func retried(ctx context.Context, r *kafka.Reader, clock *hlc.Clock) {
	msg, _ := retry(func() (kafka.Message, error) { return r.FetchMessage(ctx) })
	kafkamw.Extract(ctx, msg, clock)
	retry(func() (kafka.Message, error) { return r.FetchMessage(ctx) }) // want kafka.Reader.FetchMessage
}
