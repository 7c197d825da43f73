package clients_test

import (
	"bytes"
	"context"
	"crypto/rand"
	"log/slog"
	"os"
	"testing"
	"time"

	"github.com/segmentio/kafka-go"

	"github.com/hence/hence/examples/embedded/kafkad"
	"github.com/hence/hence/hlc"
	"github.com/hence/hence/hlc/hlctest"
	"github.com/hence/hence/kafkamw"
)

func check(err error) {
	if err != nil {
		panic(err)
	}
}

func must[T any](v T, err error) T { check(err); return v }

func first[T any](ctx context.Context, from <-chan T) T {
	select {
	case v := <-from:
		return v
	case <-ctx.Done():
		panic(ctx.Err())
	}
}

// A record goes from kafkamw through the other client and back, over ever slower machines.
func TestOtherClientsTalkToKafkamw(t *testing.T) {
	addr := os.Getenv("HENCE_KAFKA")
	if addr == "" {
		broker := must(kafkad.Start())
		defer broker.Close()
		addr = broker.Addr()
	}
	keys, start := hlc.WithKeyring(must(hlc.NewKeyring(bytes.Repeat([]byte{7}, 32)))), time.Now()
	behind := func(d time.Duration) *hlc.Clock {
		return hlc.New(keys, hlc.WithSource(hlctest.NewManual(start.Add(-d))), hlc.WithLogger(slog.New(slog.DiscardHandler)))
	}
	for name, relay := range map[string]recipe{"franz-go": withFranz, "sarama": withSarama, "Watermill": withWatermill} {
		t.Run(name, func(t *testing.T) {
			ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
			defer cancel()
			in, out := "hence-"+rand.Text(), "hence-"+rand.Text()
			check(kafkad.CreateTopic(ctx, addr, in, 1))
			check(kafkad.CreateTopic(ctx, addr, out, 1))
			source, middle, sink := behind(0), behind(time.Minute), behind(2*time.Minute)

			writer := kafkamw.WrapWriter(&kafka.Writer{
				Addr: kafka.TCP(addr), Topic: in, Transport: &kafka.Transport{}, BatchTimeout: time.Millisecond, RequiredAcks: kafka.RequireAll,
			}, source)
			defer writer.Close()
			check(writer.WriteMessages(ctx, kafka.Message{Value: []byte("order")}))

			there, _ := hlc.FromContext(relay(ctx, middle, addr, in, out))
			if there.Err != nil || there.Remote != source.Peek() {
				t.Errorf("from kafkamw: %+v, want the stamp %v", there, source.Peek())
			}

			reader := kafkamw.WrapReader(kafka.NewReader(kafka.ReaderConfig{Brokers: []string{addr}, Topic: out, MaxWait: 100 * time.Millisecond}), sink)
			defer reader.Close()
			ctx, record, err := reader.FetchMessageContext(ctx)
			check(err)
			back, _ := hlc.FromContext(ctx)
			if back.Err != nil || back.Remote.Node() != middle.Node() || !back.Remote.After(there.Local) || string(record.Value) != "order" || sink.Stats().Accepted != 1 {
				t.Errorf("to kafkamw: %+v, from %+v", back, record)
			}
		})
	}
}
