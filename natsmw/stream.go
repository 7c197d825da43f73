package natsmw

import (
	"context"

	"github.com/nats-io/nats.go/jetstream"
)

type stream struct {
	jetstream.Stream
	config *config
}

// stream wraps the result of a call that returns a stream.
func (c *config) stream(s jetstream.Stream, err error) (jetstream.Stream, error) {
	if s == nil {
		return nil, err
	}
	return &stream{Stream: s, config: c}, err
}

func (s *stream) Unwrap() jetstream.Stream { return s.Stream }

func (s *stream) GetMsg(ctx context.Context, seq uint64, opts ...jetstream.GetMsgOpt) (*jetstream.RawStreamMsg, error) {
	return s.received(s.Stream.GetMsg(ctx, seq, opts...))
}

func (s *stream) GetLastMsgForSubject(ctx context.Context, subject string) (*jetstream.RawStreamMsg, error) {
	return s.received(s.Stream.GetLastMsgForSubject(ctx, subject))
}

func (s *stream) received(msg *jetstream.RawStreamMsg, err error) (*jetstream.RawStreamMsg, error) {
	if msg != nil {
		s.config.receive(msg.Subject, msg.Header, msg.Data)
	}
	return msg, err
}

func (s *stream) CreateOrUpdateConsumer(ctx context.Context, cfg jetstream.ConsumerConfig) (jetstream.Consumer, error) {
	return s.config.consumer(s.Stream.CreateOrUpdateConsumer(ctx, cfg))
}

func (s *stream) CreateConsumer(ctx context.Context, cfg jetstream.ConsumerConfig) (jetstream.Consumer, error) {
	return s.config.consumer(s.Stream.CreateConsumer(ctx, cfg))
}

func (s *stream) UpdateConsumer(ctx context.Context, cfg jetstream.ConsumerConfig) (jetstream.Consumer, error) {
	return s.config.consumer(s.Stream.UpdateConsumer(ctx, cfg))
}

func (s *stream) OrderedConsumer(ctx context.Context, cfg jetstream.OrderedConsumerConfig) (jetstream.Consumer, error) {
	return s.config.consumer(s.Stream.OrderedConsumer(ctx, cfg))
}

func (s *stream) Consumer(ctx context.Context, name string) (jetstream.Consumer, error) {
	return s.config.consumer(s.Stream.Consumer(ctx, name))
}

func (s *stream) CreateOrUpdatePushConsumer(ctx context.Context, cfg jetstream.ConsumerConfig) (jetstream.PushConsumer, error) {
	return s.config.pushConsumer(s.Stream.CreateOrUpdatePushConsumer(ctx, cfg))
}

func (s *stream) CreatePushConsumer(ctx context.Context, cfg jetstream.ConsumerConfig) (jetstream.PushConsumer, error) {
	return s.config.pushConsumer(s.Stream.CreatePushConsumer(ctx, cfg))
}

func (s *stream) UpdatePushConsumer(ctx context.Context, cfg jetstream.ConsumerConfig) (jetstream.PushConsumer, error) {
	return s.config.pushConsumer(s.Stream.UpdatePushConsumer(ctx, cfg))
}

func (s *stream) PushConsumer(ctx context.Context, name string) (jetstream.PushConsumer, error) {
	return s.config.pushConsumer(s.Stream.PushConsumer(ctx, name))
}
