package kafka_test

import (
	"context"
	"errors"
	"io"
	"net"
	"testing"
	"time"

	"github.com/segmentio/kafka-go"
	"github.com/segmentio/kafka-go/protocol"

	"github.com/hence/hence/kafkamw"
)

// After Close, kafka-go still hands out the records that it had queued, and half
// of its commits wait for an answer that never comes.
func TestConsumeEndsWithEOFWhenClosedDuringAHandler(t *testing.T) {
	for name, c := range map[string]struct {
		ordered  bool
		interval time.Duration
	}{"plain": {}, "plain at intervals": {interval: time.Hour}, "ordered": {ordered: true}} {
		t.Run(name, func(t *testing.T) {
			r := newRig(t)
			topic, group := r.topic(1), uniqueName()
			r.write(topic, numbered(20, 1)...)
			config := r.ordering(topic, group)
			config.Reader.CommitInterval = c.interval

			handled := 0
			var consume func() error
			if c.ordered {
				reader := r.ordered(config, newClock(0))
				consume = func() error {
					return reader.Consume(r.ctx, func(context.Context, kafkamw.OrderedMessage) error { handled++; return reader.Close() })
				}
			} else {
				reader := r.reader(config.Reader, newClock(0))
				consume = func() error {
					return reader.Consume(r.ctx, func(context.Context, kafka.Message) error { handled++; return reader.Close() })
				}
			}
			for range 10 {
				if err := consume(); !errors.Is(err, io.EOF) || handled != 1 {
					t.Fatalf("got %v after %d records, want io.EOF after 1", err, handled)
				}
			}
			r.wantCommitted(group, topic, -1)
		})
	}
}

func TestReadMessageAfterCloseDoesNotHang(t *testing.T) {
	const n = 20
	r := newRig(t)
	topic := r.topic(1)
	r.write(topic, numbered(n, 1)...)
	reader := r.reader(r.config(topic, uniqueName()), newClock(0))
	r.eventually("the records are queued", func() bool { return reader.Stats().QueueLength == n })
	r.must(reader.Close())
	for range n {
		if _, err := reader.ReadMessage(r.ctx); !errors.Is(err, io.EOF) {
			t.Fatalf("got %v, want io.EOF", err)
		}
	}
}

func TestReadMessageEndsIfTheEmbeddedReaderIsClosedWhileARecordIsApplied(t *testing.T) {
	r := newRig(t)
	topic := r.topic(1)
	r.write(topic, numbered(1, 1)...)
	reader := r.reader(r.config(topic, uniqueName()), newClock(0))
	_, err := reader.ReadMessage(r.ctx)
	r.must(errors.Join(err, reader.Reader.Close()))
	if _, err := reader.ReadMessage(r.ctx); !errors.Is(err, io.EOF) {
		t.Errorf("got %v, want io.EOF", err)
	}
}

// hangUp is a connection whose broker goes away at one kind of request.
type hangUp struct{ net.Conn }

func (h hangUp) Write(b []byte) (int, error) {
	n, err := h.Conn.Write(b)
	if errors.Is(err, errCut) {
		err = io.EOF
	}
	return n, err
}

// A program takes io.EOF for its own Close, and would stop reading without a word.
func TestABrokerThatHangsUpIsNotMistakenForClose(t *testing.T) {
	for name, c := range map[string]struct {
		api     protocol.ApiKey
		ordered bool
	}{
		"committing":               {protocol.OffsetCommit, false},
		"ordered, joining":         {protocol.JoinGroup, true},
		"ordered, finding the end": {protocol.ListOffsets, true},
		"ordered, committing":      {protocol.OffsetCommit, true},
	} {
		t.Run(name, func(t *testing.T) {
			r := newRig(t)
			topic := r.topic(1)
			r.write(topic, record(1, 0))
			cut := &cutter{api: c.api}
			cut.on.Store(true)
			config := r.ordering(topic, uniqueName())
			config.Reader.MaxAttempts = 1
			config.Reader.Dialer = &kafka.Dialer{DialFunc: func(ctx context.Context, network, addr string) (net.Conn, error) {
				conn, err := cut.dialer().DialFunc(ctx, network, addr)
				return hangUp{conn}, err
			}}

			var err error
			if c.ordered {
				reader := r.ordered(config, newClock(0))
				for err == nil { // a rebalance may forestall a commit
					var msg kafkamw.OrderedMessage
					if msg, err = reader.FetchMessage(r.ctx); err == nil {
						err = reader.Finish(r.ctx, msg)
					}
				}
			} else {
				err = r.reader(config.Reader, newClock(0)).Consume(r.ctx, func(context.Context, kafka.Message) error { return nil })
			}
			if errors.Is(err, io.EOF) || r.ctx.Err() != nil {
				t.Errorf("got %v, want an error that is not io.EOF", err)
			}
		})
	}
}
