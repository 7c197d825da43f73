package natsmw

import (
	"math"

	"github.com/nats-io/nats.go/jetstream"
)

type consumer struct {
	jetstream.Consumer
	config *config
}

// consumer wraps the result of a call that returns a pull or ordered consumer.
func (c *config) consumer(bare jetstream.Consumer, err error) (jetstream.Consumer, error) {
	if bare == nil {
		return nil, err
	}
	return &consumer{Consumer: bare, config: c}, err
}

func (c *consumer) Unwrap() jetstream.Consumer { return c.Consumer }

func (c *consumer) Consume(handler jetstream.MessageHandler, opts ...jetstream.PullConsumeOpt) (jetstream.ConsumeContext, error) {
	return c.Consumer.Consume(c.config.consuming(handler), opts...)
}

func (c *consumer) Next(opts ...jetstream.FetchOpt) (jetstream.Msg, error) {
	msg, err := c.Consumer.Next(opts...)
	return c.config.message(msg), err
}

func (c *consumer) Messages(opts ...jetstream.PullMessagesOpt) (jetstream.MessagesContext, error) {
	bare, err := c.Consumer.Messages(opts...)
	if err != nil {
		return nil, err
	}
	return &messages{MessagesContext: bare, config: c.config}, nil
}

func (c *consumer) Fetch(size int, opts ...jetstream.FetchOpt) (jetstream.MessageBatch, error) {
	bare, err := c.Consumer.Fetch(size, opts...)
	return c.config.batch(bare, math.MaxInt, err)
}

func (c *consumer) FetchNoWait(size int) (jetstream.MessageBatch, error) {
	bare, err := c.Consumer.FetchNoWait(size)
	return c.config.batch(bare, math.MaxInt, err)
}

// minMsgSize is less than the ack subject that counts toward each message's size.
const minMsgSize = 16

func (c *consumer) FetchBytes(maxBytes int, opts ...jetstream.FetchOpt) (jetstream.MessageBatch, error) {
	bare, err := c.Consumer.FetchBytes(maxBytes, opts...)
	// nats.go makes room for a message per byte, up to 16 MB a call. Do not double that.
	most := math.MaxInt
	if maxBytes > 0 {
		most = maxBytes/minMsgSize + 1
	}
	return c.config.batch(bare, most, err)
}

type pushConsumer struct {
	jetstream.PushConsumer
	config *config
}

// pushConsumer wraps the result of a call that returns a push consumer.
func (c *config) pushConsumer(bare jetstream.PushConsumer, err error) (jetstream.PushConsumer, error) {
	if bare == nil {
		return nil, err
	}
	return &pushConsumer{PushConsumer: bare, config: c}, err
}

func (p *pushConsumer) Unwrap() jetstream.PushConsumer { return p.PushConsumer }

func (p *pushConsumer) Consume(handler jetstream.MessageHandler, opts ...jetstream.PushConsumeOpt) (jetstream.ConsumeContext, error) {
	return p.PushConsumer.Consume(p.config.consuming(handler), opts...)
}

func (c *config) consuming(handler jetstream.MessageHandler) jetstream.MessageHandler {
	if handler == nil {
		return nil // for nats.go to refuse
	}
	return func(msg jetstream.Msg) { handler(c.message(msg)) }
}

type messages struct {
	jetstream.MessagesContext
	config *config
}

func (m *messages) Next(opts ...jetstream.NextOpt) (jetstream.Msg, error) {
	msg, err := m.MessagesContext.Next(opts...)
	return m.config.message(msg), err
}

type batch struct {
	jetstream.MessageBatch
	msgs <-chan jetstream.Msg
}

// batch relays a fetch of at most the given number of messages. Its channel has
// room for them all, as the bare one has, so the goroutine ends with the fetch
// even if the caller stops reading.
func (c *config) batch(bare jetstream.MessageBatch, most int, err error) (jetstream.MessageBatch, error) {
	if err != nil {
		return nil, err
	}
	in := bare.Messages()
	out := make(chan jetstream.Msg, min(cap(in), most))
	go func() {
		defer close(out)
		for msg := range in {
			out <- c.message(msg)
		}
	}()
	return &batch{MessageBatch: bare, msgs: out}, nil
}

func (b *batch) Messages() <-chan jetstream.Msg { return b.msgs }
