package natsmw

import (
	"github.com/nats-io/nats.go/jetstream"

	"github.com/hence/hence/hlc/catchup"
	"github.com/hence/hence/natsmw/internal/stage"
)

// ConsumerStage returns a stage that waits until a JetStream consumer is done with every message
// that stream had stored for it before the call. The consumer may run in another process, and js
// may be bare or wrapped. An election or a lost connection only prolongs the wait.
//
//	gate := catchup.New(natsmw.ConsumerStage(js, "ORDERS", "view"))
//
// Have each publish acknowledged before you respond, and ack each message after you have applied it.
// The stage's error says what is behind, and names the cure. A message that a stopped process had in
// hand holds the stage for the consumer's AckWait, so shut a consumer down like this:
//
//	consuming.Drain()
//	<-consuming.Closed()
//	err := nc.Flush()
//
// The connection must be permitted $JS.API.CONSUMER.INFO, STREAM.INFO and STREAM.MSG.GET. If it is also
// permitted CONSUMER.CREATE, the stage need not fetch a message to look past those for other consumers.
// ConsumerStage panics if js is nil.
func ConsumerStage(js jetstream.JetStream, stream, consumer string) catchup.Stage {
	if js == nil {
		panic("natsmw.ConsumerStage: nil JetStream: check the error from jetstream.New first")
	}
	return stage.New(js, stream, consumer)
}
