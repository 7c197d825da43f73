package soak_test

import (
	"bufio"
	"context"
	"fmt"
	"io"
	"log/slog"
	"net"
	"net/http"
	"os"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
	"github.com/segmentio/kafka-go"

	"github.com/hence/hence/hlc"
	"github.com/hence/hence/hlc/hlctest"
	"github.com/hence/hence/httpmw"
	"github.com/hence/hence/kafkamw"
	"github.com/hence/hence/natsmw"
)

const (
	roleEnv = "SOAK_ROLE"
	name    = "soak" // of the stream, subject, topic and groups
)

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

// TestMain doubles as the processes of the fleet. Each takes wall clock steps on
// standard input, and ends when that does.
func TestMain(m *testing.M) {
	role := os.Getenv(roleEnv)
	if role == "" {
		os.Exit(m.Run())
	}
	if role == natsRole {
		serveNATS(os.Args[1])
		return
	}
	state, natsURL, kafkaAddr, finishURL := os.Args[1], os.Args[2], os.Args[3], os.Args[4]
	source := hlctest.NewOffset(must(time.ParseDuration(os.Args[5])))
	// A fixed node id, so that a restart could repeat a timestamp.
	clock := must(hlc.Open(state, hlc.WithSource(source), hlc.WithNode(hlc.NodeID(role[0])), hlc.WithLogger(slog.New(slog.DiscardHandler))))
	p := &process{clock: clock, out: os.Stdout}

	switch role {
	case "front":
		p.front(natsURL)
	case "worker":
		p.worker(natsURL, kafkaAddr)
	case "sink":
		p.sink(kafkaAddr, finishURL)
		fmt.Println("ready")
	}
	for steps := bufio.NewScanner(os.Stdin); steps.Scan(); {
		source.Step(must(time.ParseDuration(steps.Text())))
	}
}

type process struct {
	clock *hlc.Clock
	mu    sync.Mutex
	out   io.Writer
}

// handle logs that a message arrived, and returns the one to send on. A body is an
// order and the sender's own timestamp, so the check does not rest on the header.
func (p *process) handle(body []byte) []byte {
	p.mu.Lock()
	defer p.mu.Unlock()
	order, _, _ := strings.Cut(string(body), " ")
	now := p.clock.Now()
	fmt.Fprintf(p.out, "event %s %s\n", body, now)
	return fmt.Appendf(nil, "%s %s", order, now)
}

func (p *process) jetStream(url string) jetstream.JetStream {
	nc := must(nats.Connect(url, nats.RetryOnFailedConnect(true), nats.MaxReconnects(-1), nats.ReconnectWait(20*time.Millisecond)))
	return natsmw.WrapJetStream(must(jetstream.New(nc)), p.clock)
}

func (p *process) front(natsURL string) {
	js := p.jetStream(natsURL)
	listener := must(net.Listen("tcp", "127.0.0.1:0"))
	go func() {
		_ = http.Serve(listener, httpmw.Middleware(p.clock)(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			body, err := io.ReadAll(r.Body)
			if err == nil {
				_, err = js.Publish(r.Context(), name, p.handle(body))
			}
			if err != nil {
				w.WriteHeader(http.StatusServiceUnavailable)
			}
		})))
	}()
	fmt.Println("ready http://" + listener.Addr().String())
}

func (p *process) worker(natsURL, kafkaAddr string) {
	js := p.jetStream(natsURL)
	writer := kafkamw.WrapWriter(&kafka.Writer{
		Addr: kafka.TCP(kafkaAddr), Topic: name, RequiredAcks: kafka.RequireAll, BatchTimeout: time.Millisecond,
		WriteBackoffMin: 10 * time.Millisecond, WriteBackoffMax: 50 * time.Millisecond,
	}, p.clock)
	go retry(func(ctx context.Context) {
		ctx, cancel := context.WithTimeout(ctx, time.Second)
		defer cancel()
		consumer, err := js.Consumer(ctx, name, name)
		if err != nil {
			return
		}
		batch, err := consumer.Fetch(10, jetstream.FetchMaxWait(100*time.Millisecond))
		if err != nil {
			return
		}
		for msg := range batch.Messages() {
			if writer.WriteMessages(ctx, kafka.Message{Value: p.handle(msg.Data())}) == nil {
				_ = msg.Ack()
			}
		}
	})
	fmt.Println("ready")
}

func (p *process) sink(kafkaAddr, finishURL string) {
	reader := kafkamw.WrapReader(kafka.NewReader(kafka.ReaderConfig{
		Brokers: []string{kafkaAddr}, Topic: name, GroupID: name, MaxWait: 50 * time.Millisecond,
		SessionTimeout: time.Second, RebalanceTimeout: time.Second, HeartbeatInterval: 100 * time.Millisecond,
		JoinGroupBackoff: 50 * time.Millisecond, ReadBackoffMax: 200 * time.Millisecond,
	}), p.clock)
	client := &http.Client{Transport: httpmw.WrapTransport(nil, p.clock), Timeout: time.Second}
	go retry(func(ctx context.Context) {
		_ = reader.Consume(ctx, func(_ context.Context, msg kafka.Message) error {
			return post(client, finishURL, p.handle(msg.Value))
		})
	})
}

// retry repeats attempt for the life of the process, which the test bounds.
func retry(attempt func(context.Context)) {
	for range time.Tick(5 * time.Millisecond) {
		attempt(context.Background())
	}
}

func post(client *http.Client, url string, body []byte) error {
	resp, err := client.Post(url, "text/plain", strings.NewReader(string(body)))
	if err != nil {
		return err
	}
	resp.Body.Close()
	if resp.StatusCode != http.StatusOK {
		return fmt.Errorf("POST: %s", resp.Status)
	}
	return nil
}
