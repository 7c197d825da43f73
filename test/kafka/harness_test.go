package kafka_test

import (
	"bytes"
	"context"
	"crypto/rand"
	"encoding/binary"
	"errors"
	"log/slog"
	"net"
	"os"
	"strconv"
	"sync/atomic"
	"testing"
	"time"

	"github.com/segmentio/kafka-go"
	"github.com/segmentio/kafka-go/protocol"
	"github.com/twmb/franz-go/pkg/kfake"

	"github.com/hence/hence/examples/embedded/kafkad"
	"github.com/hence/hence/hlc"
	"github.com/hence/hence/hlc/hlctest"
	"github.com/hence/hence/kafkamw"
)

// rig is one test's broker. Its context ends long after any passing test has.
type rig struct {
	testing.TB
	ctx       context.Context
	addr      string
	fake      *kafkad.Broker // nil on a real broker
	transport *kafka.Transport
}

func newRig(t testing.TB, opts ...kfake.Opt) *rig {
	if t, ok := t.(*testing.T); ok {
		t.Parallel()
	}
	ctx, cancel := context.WithTimeout(context.Background(), 2*time.Minute)
	t.Cleanup(cancel)
	r := &rig{TB: t, ctx: ctx, addr: os.Getenv("HENCE_KAFKA"), transport: &kafka.Transport{}}
	if r.addr == "" {
		var err error
		r.fake, err = kafkad.Start(opts...)
		r.must(err)
		t.Cleanup(r.fake.Close)
		r.addr = r.fake.Addr()
	}
	t.Cleanup(r.transport.CloseIdleConnections)
	return r
}

func (r *rig) must(err error) {
	r.Helper()
	if err != nil {
		r.Fatal(err)
	}
}

func uniqueName() string { return "hence-" + rand.Text() }

func (r *rig) topic(partitions int, config ...kafka.ConfigEntry) string {
	r.Helper()
	topic := uniqueName()
	r.must(kafkad.CreateTopic(r.ctx, r.addr, topic, partitions, config...))
	return topic
}

func maxMessageBytes(n int) kafka.ConfigEntry {
	return kafka.ConfigEntry{ConfigName: "max.message.bytes", ConfigValue: strconv.Itoa(n)}
}

// writer returns a bare writer that puts each record in its Partition.
func (r *rig) writer(topic string) *kafka.Writer {
	w := &kafka.Writer{
		Addr: kafka.TCP(r.addr), Topic: topic, Transport: r.transport,
		BatchTimeout: time.Millisecond, RequiredAcks: kafka.RequireAll,
		Balancer: kafka.BalancerFunc(func(m kafka.Message, _ ...int) int { return m.Partition }),
	}
	r.Cleanup(func() { w.Close() })
	return w
}

func (r *rig) write(topic string, msgs ...kafka.Message) {
	r.Helper()
	r.must(r.writer(topic).WriteMessages(r.ctx, msgs...))
}

func (r *rig) config(topic, group string) kafka.ReaderConfig {
	return kafka.ReaderConfig{
		Brokers: []string{r.addr}, Topic: topic, GroupID: group,
		MaxWait: 100 * time.Millisecond, HeartbeatInterval: 50 * time.Millisecond, JoinGroupBackoff: 50 * time.Millisecond,
		// A real broker makes its offsets topic when the first group joins.
		MaxAttempts: 1000,
	}
}

func (r *rig) reader(config kafka.ReaderConfig, clock *hlc.Clock, opts ...kafkamw.Option) *kafkamw.Reader {
	reader := kafkamw.WrapReader(kafka.NewReader(config), clock, opts...)
	r.Cleanup(func() { reader.Close() })
	return reader
}

// stored returns the first n records of partition 0, as a bare reader sees them.
func (r *rig) stored(topic string, n int) []kafka.Message {
	r.Helper()
	reader := kafka.NewReader(r.config(topic, ""))
	defer reader.Close()
	msgs := make([]kafka.Message, n)
	for i := range msgs {
		var err error
		msgs[i], err = reader.ReadMessage(r.ctx)
		r.must(err)
	}
	return msgs
}

// committed returns the offset that group reads next, or -1 if it has none.
func (r *rig) committed(group, topic string, partition int) int64 {
	r.Helper()
	client := kafka.Client{Addr: kafka.TCP(r.addr), Transport: r.transport}
	res, err := client.OffsetFetch(r.ctx, &kafka.OffsetFetchRequest{GroupID: group, Topics: map[string][]int{topic: {partition}}})
	r.must(err)
	if errors.Is(res.Error, kafka.GroupIdNotFound) {
		return -1
	}
	r.must(res.Error)
	return res.Topics[topic][0].CommittedOffset
}

func (r *rig) wantCommitted(group, topic string, want ...int64) {
	r.Helper()
	for partition, want := range want {
		if got := r.committed(group, topic, partition); got != want {
			r.Errorf("partition %d is committed at %d, want %d", partition, got, want)
		}
	}
}

// eventually polls for something that only the broker knows.
func (r *rig) eventually(what string, done func() bool) {
	r.Helper()
	for !done() {
		select {
		case <-r.ctx.Done():
			r.Fatalf("gave up waiting until %s", what)
		case <-time.After(5 * time.Millisecond):
		}
	}
}

// newClock returns a clock that is wrong by offset and logs nothing.
func newClock(offset time.Duration, opts ...hlc.Option) *hlc.Clock {
	return hlc.New(append(opts, hlc.WithSource(hlctest.NewOffset(offset)), hlc.WithLogger(slog.New(slog.DiscardHandler)))...)
}

func header(key, value string) kafka.Header { return kafka.Header{Key: key, Value: []byte(value)} }

// stampOf returns the one stamp on msg, or zero if there is none.
func (r *rig) stampOf(msg kafka.Message) hlc.Timestamp {
	r.Helper()
	var t hlc.Timestamp
	for _, h := range msg.Headers {
		if h.Key == hlc.Header {
			if !t.IsZero() {
				r.Fatalf("more than one stamp in %q", msg.Headers)
			}
			var err error
			t, err = hlc.Parse(string(h.Value))
			r.must(err)
		}
	}
	return t
}

// numbered returns n records whose values count from 0, dealt out to partitions.
func numbered(n, partitions int) []kafka.Message {
	msgs := make([]kafka.Message, n)
	for i := range msgs {
		msgs[i] = kafka.Message{Partition: i % partitions, Value: []byte(strconv.Itoa(i))}
	}
	return msgs
}

func (r *rig) number(msg kafka.Message) int {
	r.Helper()
	n, err := strconv.Atoi(string(msg.Value))
	r.must(err)
	return n
}

var errCut = errors.New("the test cut this request")

// cutter makes one kind of request fail on its way out, on any broker.
type cutter struct {
	api protocol.ApiKey
	on  atomic.Bool
}

func (c *cutter) dialer() *kafka.Dialer {
	return &kafka.Dialer{DialFunc: func(ctx context.Context, network, addr string) (net.Conn, error) {
		conn, err := new(net.Dialer).DialContext(ctx, network, addr)
		if err != nil {
			return nil, err
		}
		return cutConn{conn, c}, nil
	}}
}

type cutConn struct {
	net.Conn
	cutter *cutter
}

// Write relies on a small request arriving in one piece: its size, then its key.
func (c cutConn) Write(b []byte) (int, error) {
	if c.cutter.on.Load() && len(b) >= 6 && protocol.ApiKey(binary.BigEndian.Uint16(b[4:])) == c.cutter.api {
		return 0, errCut
	}
	return c.Conn.Write(b)
}

func (r *rig) needFake() {
	if r.fake == nil {
		r.Skip("only the embedded broker can be told to answer so")
	}
}

// signing gives a clock the key that all tests share.
func (r *rig) signing() hlc.Option {
	keys, err := hlc.NewKeyring(bytes.Repeat([]byte("k"), 32))
	r.must(err)
	return hlc.WithKeyring(keys)
}
