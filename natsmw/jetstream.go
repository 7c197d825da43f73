package natsmw

import (
	"context"
	"sync"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/hence/hence/hlc"
	"github.com/hence/hence/natsmw/internal/jsapi"
	"github.com/hence/hence/natsmw/internal/limits"
)

// WrapJetStream returns js with clock's time on its messages. Every publish is
// stamped, and every stream and consumer reached through the result updates the
// clock before it hands over a message. It panics if js or clock is nil.
//
// A stamp never costs a message, as on a [Conn]. If the limit of a stream could not be known, and the stream
// refuses a synchronous publish for its stamp, the message is sent again without one.
//
// Messages are published as copies, so a PubAckFuture holds the copy. Key-value and object
// stores expose no headers and carry no time.
//
// The result, and each stream, consumer and message from it, has an Unwrap
// method that returns the bare one.
func WrapJetStream(js jetstream.JetStream, clock *hlc.Clock, opts ...Option) jetstream.JetStream {
	if js == nil {
		panic("natsmw.WrapJetStream: nil JetStream: check the error from jetstream.New first")
	}
	return &jetStream{JetStream: js, config: newConfig("natsmw.WrapJetStream", clock, opts)}
}

type jetStream struct {
	jetstream.JetStream
	config *config

	// These are set at the first publish, since a user's fake may expect no call before that.
	firstPublish sync.Once
	streams      *limits.Watch
	rehearser    jetstream.JetStream // nats.go's own, so that a user's decorator sees no rehearsal
}

func (j *jetStream) route(oneTry bool, opts []jetstream.PublishOpt) *route {
	nc := j.Conn()
	if nc == nil {
		return &route{}
	}
	j.firstPublish.Do(func() {
		j.streams = limits.Of(nc, jsapi.Prefix(j.JetStream))
		j.rehearser, _ = jetstream.New(nc) // only an option can fail
	})
	via := &route{nc: nc, streams: j.streams, oneTry: oneTry}
	if len(opts) > 0 {
		via.rehearse = func(m *nats.Msg) { _, _ = j.rehearser.PublishMsgAsync(m, opts...) }
	}
	return via
}

func (j *jetStream) Unwrap() jetstream.JetStream { return j.JetStream }

func (j *jetStream) Publish(ctx context.Context, subject string, payload []byte, opts ...jetstream.PublishOpt) (*jetstream.PubAck, error) {
	return j.PublishMsg(ctx, &nats.Msg{Subject: subject, Data: payload}, opts...)
}

func (j *jetStream) PublishMsg(ctx context.Context, msg *nats.Msg, opts ...jetstream.PublishOpt) (*jetstream.PubAck, error) {
	return send(ctx, j.config, j.route(true, opts), msg, func(m *nats.Msg) (*jetstream.PubAck, error) {
		return j.JetStream.PublishMsg(ctx, m, opts...)
	})
}

func (j *jetStream) PublishAsync(subject string, payload []byte, opts ...jetstream.PublishOpt) (jetstream.PubAckFuture, error) {
	return j.PublishMsgAsync(&nats.Msg{Subject: subject, Data: payload}, opts...)
}

func (j *jetStream) PublishMsgAsync(msg *nats.Msg, opts ...jetstream.PublishOpt) (jetstream.PubAckFuture, error) {
	return send(noContext(), j.config, j.route(false, opts), msg, func(m *nats.Msg) (jetstream.PubAckFuture, error) {
		return j.JetStream.PublishMsgAsync(m, opts...)
	})
}

func (j *jetStream) CreateStream(ctx context.Context, cfg jetstream.StreamConfig) (jetstream.Stream, error) {
	defer limits.Edited()
	return j.config.stream(j.JetStream.CreateStream(ctx, cfg))
}

func (j *jetStream) UpdateStream(ctx context.Context, cfg jetstream.StreamConfig) (jetstream.Stream, error) {
	defer limits.Edited()
	return j.config.stream(j.JetStream.UpdateStream(ctx, cfg))
}

func (j *jetStream) CreateOrUpdateStream(ctx context.Context, cfg jetstream.StreamConfig) (jetstream.Stream, error) {
	defer limits.Edited()
	return j.config.stream(j.JetStream.CreateOrUpdateStream(ctx, cfg))
}

func (j *jetStream) Stream(ctx context.Context, name string) (jetstream.Stream, error) {
	return j.config.stream(j.JetStream.Stream(ctx, name))
}

func (j *jetStream) CreateOrUpdateConsumer(ctx context.Context, stream string, cfg jetstream.ConsumerConfig) (jetstream.Consumer, error) {
	return j.config.consumer(j.JetStream.CreateOrUpdateConsumer(ctx, stream, cfg))
}

func (j *jetStream) CreateConsumer(ctx context.Context, stream string, cfg jetstream.ConsumerConfig) (jetstream.Consumer, error) {
	return j.config.consumer(j.JetStream.CreateConsumer(ctx, stream, cfg))
}

func (j *jetStream) UpdateConsumer(ctx context.Context, stream string, cfg jetstream.ConsumerConfig) (jetstream.Consumer, error) {
	return j.config.consumer(j.JetStream.UpdateConsumer(ctx, stream, cfg))
}

func (j *jetStream) OrderedConsumer(ctx context.Context, stream string, cfg jetstream.OrderedConsumerConfig) (jetstream.Consumer, error) {
	return j.config.consumer(j.JetStream.OrderedConsumer(ctx, stream, cfg))
}

func (j *jetStream) Consumer(ctx context.Context, stream, name string) (jetstream.Consumer, error) {
	return j.config.consumer(j.JetStream.Consumer(ctx, stream, name))
}

func (j *jetStream) CreateOrUpdatePushConsumer(ctx context.Context, stream string, cfg jetstream.ConsumerConfig) (jetstream.PushConsumer, error) {
	return j.config.pushConsumer(j.JetStream.CreateOrUpdatePushConsumer(ctx, stream, cfg))
}

func (j *jetStream) CreatePushConsumer(ctx context.Context, stream string, cfg jetstream.ConsumerConfig) (jetstream.PushConsumer, error) {
	return j.config.pushConsumer(j.JetStream.CreatePushConsumer(ctx, stream, cfg))
}

func (j *jetStream) UpdatePushConsumer(ctx context.Context, stream string, cfg jetstream.ConsumerConfig) (jetstream.PushConsumer, error) {
	return j.config.pushConsumer(j.JetStream.UpdatePushConsumer(ctx, stream, cfg))
}

func (j *jetStream) PushConsumer(ctx context.Context, stream, name string) (jetstream.PushConsumer, error) {
	return j.config.pushConsumer(j.JetStream.PushConsumer(ctx, stream, name))
}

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
