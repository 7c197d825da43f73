package kafka_test

import (
	"slices"
	"testing"

	"github.com/segmentio/kafka-go"

	"github.com/hence/hence/kafkamw"
	"github.com/hence/hence/test/methods"
)

func TestEveryMethodIsClassed(t *testing.T) {
	const docs = "../../docs/kafka.md"

	writer := methods.Classes{Stamped: []string{"WriteMessages"}, MessageFree: []string{"Close", "Stats"}}
	methods.Check[*kafka.Writer](t, docs, writer)
	methods.Check[*kafkamw.Writer](t, docs, writer)

	// The bare type is walked too: a method that kafka-go adds under the name of
	// one of ours would not show on the wrapper.
	reader := methods.Classes{
		Received:    []string{"FetchMessage", "ReadMessage"},
		MessageFree: []string{"Close", "CommitMessages", "Config", "Lag", "Offset", "ReadLag", "SetOffset", "SetOffsetAt", "Stats"},
	}
	methods.Check[*kafka.Reader](t, docs, reader)
	reader.Received = slices.Concat(reader.Received, []string{"FetchMessageContext", "ReadMessageContext", "Consume"})
	methods.Check[*kafkamw.Reader](t, docs, reader)

	methods.Check[*kafkamw.OrderedReader](t, docs, methods.Classes{
		Received:    []string{"FetchMessage", "FetchMessageContext", "Consume"},
		MessageFree: []string{"Close", "Finish"},
	})
}
