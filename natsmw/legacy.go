package natsmw

import (
	"context"
	"slices"

	"github.com/nats-io/nats.go"

	"github.com/hence/hence/natsmw/internal/limits"
)

// JetStream is [nats.Conn.JetStream], the old JetStream API, with time. Every
// publish is stamped, as by [WrapJetStream], and one with a [nats.Context] option
// continues that context. Callback and channel subscriptions, GetMsg and GetLastMsg
// update the clock before they hand over a message. Acks work as before.
//
// SubscribeSync, QueueSubscribeSync and PullSubscribe return a *nats.Subscription,
// which cannot be wrapped: pass each message read from it to [Extract]. Key-value
// and object stores carry no time.
//
// The result has an Unwrap method that returns the bare context.
func (c *Conn) JetStream(opts ...nats.JSOpt) (nats.JetStreamContext, error) {
	bare, err := c.Conn.JetStream(opts...)
	if err != nil {
		return nil, err
	}
	return &legacyJetStream{JetStreamContext: bare, conn: c}, nil
}

type legacyJetStream struct {
	nats.JetStreamContext
	conn *Conn
}

func (j *legacyJetStream) Unwrap() nats.JetStreamContext { return j.JetStreamContext }

func (j *legacyJetStream) Publish(subj string, data []byte, opts ...nats.PubOpt) (*nats.PubAck, error) {
	return j.PublishMsg(&nats.Msg{Subject: subj, Data: data}, opts...)
}

func (j *legacyJetStream) PublishMsg(msg *nats.Msg, opts ...nats.PubOpt) (*nats.PubAck, error) {
	return send(contextIn(opts), j.conn.config, j.route(true, opts), msg, func(m *nats.Msg) (*nats.PubAck, error) {
		return j.JetStreamContext.PublishMsg(m, opts...)
	})
}

func (j *legacyJetStream) route(oneTry bool, opts []nats.PubOpt) *route {
	via := &route{nc: j.conn.Conn, streams: j.conn.streams, oneTry: oneTry}
	if len(opts) > 0 {
		via.rehearse = func(m *nats.Msg) {
			_, _ = j.JetStreamContext.PublishMsgAsync(m, slices.DeleteFunc(slices.Clone(opts), isTimeout)...)
		}
	}
	return via
}

// isTimeout tells the options that an asynchronous publish does not take.
func isTimeout(opt nats.PubOpt) bool {
	switch opt.(type) {
	case nats.ContextOpt, nats.AckWait:
		return true
	}
	return false
}

// contextIn returns the context that a publish with opts runs under.
func contextIn(opts []nats.PubOpt) context.Context {
	for _, opt := range slices.Backward(opts) {
		if with, ok := opt.(nats.ContextOpt); ok && with.Context != nil {
			return with.Context
		}
	}
	return noContext()
}

func (j *legacyJetStream) PublishAsync(subj string, data []byte, opts ...nats.PubOpt) (nats.PubAckFuture, error) {
	return j.PublishMsgAsync(&nats.Msg{Subject: subj, Data: data}, opts...)
}

func (j *legacyJetStream) PublishMsgAsync(msg *nats.Msg, opts ...nats.PubOpt) (nats.PubAckFuture, error) {
	return send(noContext(), j.conn.config, j.route(false, opts), msg, func(m *nats.Msg) (nats.PubAckFuture, error) {
		return j.JetStreamContext.PublishMsgAsync(m, opts...)
	})
}

func (j *legacyJetStream) Subscribe(subj string, cb nats.MsgHandler, opts ...nats.SubOpt) (*nats.Subscription, error) {
	return j.JetStreamContext.Subscribe(subj, j.conn.receiving(cb), opts...)
}

func (j *legacyJetStream) QueueSubscribe(subj, queue string, cb nats.MsgHandler, opts ...nats.SubOpt) (*nats.Subscription, error) {
	return j.JetStreamContext.QueueSubscribe(subj, queue, j.conn.receiving(cb), opts...)
}

func (j *legacyJetStream) ChanSubscribe(subj string, ch chan *nats.Msg, opts ...nats.SubOpt) (*nats.Subscription, error) {
	return j.ChanQueueSubscribe(subj, "", ch, opts...)
}

func (j *legacyJetStream) ChanQueueSubscribe(subj, queue string, ch chan *nats.Msg, opts ...nats.SubOpt) (*nats.Subscription, error) {
	// Exactly as large as ch, since nats.go makes that the consumer's MaxAckPending.
	return j.conn.relayTo(ch, cap(ch), func(in chan *nats.Msg) (*nats.Subscription, error) {
		return j.JetStreamContext.ChanQueueSubscribe(subj, queue, in, opts...)
	})
}

func (j *legacyJetStream) AddStream(cfg *nats.StreamConfig, opts ...nats.JSOpt) (*nats.StreamInfo, error) {
	defer limits.Edited()
	return j.JetStreamContext.AddStream(cfg, opts...)
}

func (j *legacyJetStream) UpdateStream(cfg *nats.StreamConfig, opts ...nats.JSOpt) (*nats.StreamInfo, error) {
	defer limits.Edited()
	return j.JetStreamContext.UpdateStream(cfg, opts...)
}

func (j *legacyJetStream) GetMsg(name string, seq uint64, opts ...nats.JSOpt) (*nats.RawStreamMsg, error) {
	return j.received(j.JetStreamContext.GetMsg(name, seq, opts...))
}

func (j *legacyJetStream) GetLastMsg(name, subject string, opts ...nats.JSOpt) (*nats.RawStreamMsg, error) {
	return j.received(j.JetStreamContext.GetLastMsg(name, subject, opts...))
}

func (j *legacyJetStream) received(msg *nats.RawStreamMsg, err error) (*nats.RawStreamMsg, error) {
	if msg != nil {
		j.conn.config.receive(msg.Subject, msg.Header, msg.Data)
	}
	return msg, err
}
