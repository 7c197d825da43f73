package kafkamw

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/segmentio/kafka-go"
	"go.opentelemetry.io/otel/baggage"
	"go.opentelemetry.io/otel/propagation"

	"github.com/hence/hence/hlc"
	"github.com/hence/hence/hlc/hlctest"
)

// stillClock returns a clock whose wall time stands still.
func stillClock(node hlc.NodeID, opts ...hlc.Option) *hlc.Clock {
	source := hlctest.NewManual(time.Date(2026, 12, 21, 10, 15, 0, 123456000, time.UTC))
	return hlc.New(append(opts, hlc.WithNode(node), hlc.WithSource(source), hlc.WithLogger(slog.New(slog.DiscardHandler)))...)
}

func signing(t testing.TB) hlc.Option {
	keys, err := hlc.NewKeyring(bytes.Repeat([]byte("k"), 32))
	if err != nil {
		t.Fatal(err)
	}
	return hlc.WithKeyring(keys)
}

func header(key, value string) kafka.Header { return kafka.Header{Key: key, Value: []byte(value)} }

func TestHeadersMatchTheGoldenFile(t *testing.T) {
	bag, err := baggage.Parse("tenant=acme")
	if err != nil {
		t.Fatal(err)
	}
	ctx := baggage.ContextWithBaggage(t.Context(), bag)
	forwarded := kafka.Message{Headers: []kafka.Header{header("Hlc", "old"), header("Baggage", "old=1"), header("type", "order")}}

	var got strings.Builder
	for _, msg := range []kafka.Message{
		Inject(ctx, kafka.Message{}, stillClock(0x9f3a5c0e7b1d2468)),
		Inject(ctx, forwarded, stillClock(0x9f3a5c0e7b1d2468, signing(t))),
		Inject(ctx, forwarded, stillClock(0x9f3a5c0e7b1d2468), WithPropagator(propagation.Baggage{})),
	} {
		for _, h := range msg.Headers {
			fmt.Fprintf(&got, "%s: %s\n", h.Key, h.Value)
		}
		got.WriteString("--\n")
	}
	want, err := os.ReadFile("testdata/headers.golden")
	if err != nil || got.String() != strings.ReplaceAll(string(want), "\r\n", "\n") {
		t.Errorf("got\n%s\nwant\n%s%v", &got, want, err)
	}
}

func TestRecordsOfABatchShareNoSpareCapacity(t *testing.T) {
	msgs := make([]kafka.Message, 4)
	newConfig("test", stillClock(1), nil).stamp(t.Context(), "", msgs)
	want := fmt.Sprint(msgs)
	for _, msg := range msgs {
		_ = append(msg.Headers[0].Value, "overflow"...)
		_ = append(msg.Headers, header("over", "flow"))
	}
	if got := fmt.Sprint(msgs); got != want {
		t.Errorf("appending to one record changed another:\n%s\n%s", got, want)
	}
}

func TestAllocationsDoNotGrowWithTheBatch(t *testing.T) {
	c := newConfig("test", stillClock(1), nil)
	for _, n := range []int{1, 10, 500} {
		msgs := make([]kafka.Message, n)
		if got := testing.AllocsPerRun(100, func() { c.stamp(t.Context(), "", msgs) }); got > 3 {
			t.Errorf("%d records cost %v allocations, want 3 at most", n, got)
		}
	}
}

// The clock learns a peer's time in the middle of the batch, and adds an age from there on.
func TestStampsOfOneBatchMayDifferInLength(t *testing.T) {
	source := &hookedSource{Manual: hlctest.NewManual(time.Now())}
	clock := hlc.New(hlc.WithSource(source), signing(t), hlc.WithLogger(slog.New(slog.DiscardHandler)))
	ahead := hlc.New(hlc.WithSource(hlctest.NewOffset(time.Minute)), signing(t)).Stamp() + "~a.200"
	source.readsLeft, source.hook = 20, func() { clock.Receive(ahead) }

	msgs := make([]kafka.Message, 50)
	newConfig("test", clock, nil).stamp(t.Context(), "", msgs)
	keys, _ := hlc.NewKeyring(bytes.Repeat([]byte("k"), 32))
	var last hlc.Timestamp
	lengths := map[int]bool{}
	for _, msg := range msgs {
		stamp := string(msg.Headers[0].Value)
		got, err := keys.Verify(stamp)
		if err != nil || !got.After(last) {
			t.Fatalf("after %v came %s: %v", last, stamp, err)
		}
		last, lengths[len(stamp)] = got, true
	}
	if len(lengths) < 2 {
		t.Errorf("the stamps had the lengths %v, want two", lengths)
	}
}

// hookedSource calls hook before one of its readings.
type hookedSource struct {
	*hlctest.Manual
	readsLeft int
	hook      func()
}

func (s *hookedSource) Read() (time.Time, time.Duration) {
	if s.readsLeft--; s.readsLeft == 0 {
		s.hook()
	}
	return s.Manual.Read()
}

func TestReceivingAllocatesOnlyTheStampsText(t *testing.T) {
	c, msg := newConfig("test", stillClock(1), nil), Inject(t.Context(), kafka.Message{}, stillClock(2))
	if got := testing.AllocsPerRun(100, func() { c.receive(&msg) }); got > 1 {
		t.Errorf("a record cost %v allocations, want 1 at most", got)
	}
}

func TestSizeIsKafkaGos(t *testing.T) {
	for _, n := range []int{0, 1, 63, 64, 8191, 8192} {
		text := strings.Repeat("x", n)
		msg := kafka.Message{Key: []byte(text), Value: []byte(text), Headers: append(make([]kafka.Header, n), header(text, text))}
		for _, short := range []int64{0, 1} {
			// Without a topic, a record that fits fails next, before any dialling.
			w := kafka.Writer{Addr: kafka.TCP("127.0.0.1:0"), BatchBytes: size(&msg) - short}
			if err := w.WriteMessages(t.Context(), msg); errors.As(err, new(kafka.MessageTooLargeError)) != (short == 1) {
				t.Errorf("fields of %d bytes, limit %d under our size: %v", n, short, err)
			}
		}
	}
}

func TestExtractTakesTheGreatestStampInAnyCase(t *testing.T) {
	peer := stillClock(2)
	first, second := peer.Now(), peer.Now()
	msg := kafka.Message{Headers: []kafka.Header{header("HLC", second.String()), header("hlc", first.String()), header("hlc2", "junk")}}
	if receipt, _ := hlc.FromContext(Extract(t.Context(), msg, stillClock(1))); receipt.Remote != second || receipt.Err != nil {
		t.Errorf("got %+v, want %v", receipt, second)
	}
}

func TestExtractKeepsTheContextButNotItsReceipt(t *testing.T) {
	type key struct{}
	stale := hlc.Receipt{Remote: stillClock(2).Now(), Local: stillClock(3).Now(), Err: hlc.ErrMalformed}
	parent, cancel := context.WithCancel(hlc.NewContext(context.WithValue(t.Context(), key{}, "mine"), stale))
	ctx := Extract(parent, kafka.Message{}, stillClock(1), WithPropagator(propagation.Baggage{}))
	cancel()

	if receipt, _ := hlc.FromContext(ctx); !receipt.Remote.IsZero() || receipt.Err != nil || receipt.Local.Node() != 1 {
		t.Errorf("a record without a stamp got %+v", receipt)
	}
	if ctx.Value(key{}) != "mine" || !errors.Is(context.Cause(ctx), context.Canceled) {
		t.Errorf("got the value %v and the cause %v, want the parent's", ctx.Value(key{}), context.Cause(ctx))
	}
}

func TestInjectFollowsASecondClockInTheProcess(t *testing.T) {
	ahead := hlc.NewTimestamp(stillClock(2).Now().UnixNano()+int64(time.Minute), 2)
	msg := Inject(hlc.NewContext(t.Context(), hlc.Receipt{Local: ahead}), kafka.Message{}, stillClock(1))
	if stamp := hlc.MustParse(string(msg.Headers[0].Value)); !stamp.After(ahead) {
		t.Errorf("the stamp %v is not after its cause %v", stamp, ahead)
	}
}

func TestCarrier(t *testing.T) {
	c := carrier{header("A", "1"), header("b", "2"), header("a", "3")}
	if c.Get("a") != "3" || c.Get("c") != "" || !slices.Equal(c.Values("a"), []string{"1", "3"}) {
		t.Errorf("Get gave %q and Values %q", c.Get("a"), c.Values("a"))
	}
	if !slices.Equal(c.Keys(), []string{"A", "b", "a"}) {
		t.Errorf("Keys gave %q", c.Keys())
	}
}

func FuzzHeaders(f *testing.F) {
	f.Add("hlc", []byte(stillClock(2).Stamp()), "baggage", []byte("a=b"))
	f.Add("HLC", []byte{0xff}, "hLc", []byte(",,"))
	f.Fuzz(func(t *testing.T, k1 string, v1 []byte, k2 string, v2 []byte) {
		msg := kafka.Message{Headers: []kafka.Header{{Key: k1, Value: v1}, {Key: k2, Value: v2}}}
		before := slices.Clone(msg.Headers)
		clock, opt := stillClock(1), WithPropagator(propagation.Baggage{})

		ctx := Extract(t.Context(), msg, clock, opt)
		in, _ := hlc.FromContext(ctx)
		out, _ := hlc.FromContext(Extract(t.Context(), Inject(ctx, msg, clock, opt), clock, opt))
		if out.Err != nil || !out.Remote.After(in.Local) || !reflect.DeepEqual(msg.Headers, before) {
			t.Errorf("received %+v, then forwarded %+v", in, out)
		}
	})
}
