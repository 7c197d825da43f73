package natsmw

import (
	"github.com/nats-io/nats.go/jetstream"

	"github.com/hence/hence/hlc/catchup"
	"github.com/hence/hence/natsmw/internal/stage"
)

// ConsumerStage returns a stage that waits until the named consumer, pull or
// push, is done with every message that stream had stored for it before the
// call. Later messages do not hold it up. js may be bare or wrapped, and the
// consumer may run in another process. It panics if js is nil.
//
// A program on the old API, nats.JetStreamContext, calls jetstream.New on the same
// connection for js, as the example shows. Its subscription needs a durable name.
//
// Ack a message only after applying it, and have a publish acknowledged before
// responding. With AckAllPolicy, also apply in order. If stream mirrors or
// sources another, a message counts from when it has reached stream.
//
// The consumer is done with a message that it acked, and with one that the server
// will never hand it again: one that was terminated, ran out of MaxDeliver, was
// skipped by the deliver policy, or left the stream. So the view can lack a message
// that a limit, such as MaxMsgsPerSubject, removed before it was applied. Prefer
// Term to running out of MaxDeliver: after that the server may hold the ack floor,
// and so the stage, until a moment when no message awaits an ack.
//
// These are errors: a missing stream or consumer, a consumer that does not ack,
// and one that is replaced during the wait by another that does not deliver all.
// A consumer that stands past the stream's end holds the stage until it is reset.
//
// # In a cluster
//
// An election or a lost connection only prolongs the wait. The stream's end is believed
// only from a leader that has heard from a majority in the last two seconds, which is
// less than it takes to replace one. After a change of leader or a silence, the leader
// must say so twice.
//
// # Requests
//
// A consumer that has acked the stream's last message costs two requests, for
// $JS.API.CONSUMER.INFO and $JS.API.STREAM.INFO. Otherwise the first is repeated.
//
// If the last message may be for other consumers, or deleted, the stage has the stream's
// leader count the consumer's messages. It does so through $JS.API.CONSUMER.CREATE, with
// an unlisted consumer of the kind that mirrors use, which is sent nothing and expires
// within a second.
//
// That is not safe with work-queue or interest retention, and may not be permitted. There
// the stage asks $JS.API.STREAM.MSG.GET for the consumer's next message, and only when the
// consumer's own counts say that it owes none. The answer has a body if another message
// has just come, and a leaf node drops its link for one over 3/4 of max_payload.
func ConsumerStage(js jetstream.JetStream, stream, consumer string) catchup.Stage {
	if js == nil {
		panic("natsmw.ConsumerStage: nil JetStream: check the error from jetstream.New first")
	}
	return stage.New(js, stream, consumer)
}
