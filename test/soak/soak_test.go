// Package soak_test sends orders through separate processes, over HTTP, JetStream,
// Kafka and HTTP again, while it kills them, steps their clocks and restarts the
// brokers. The customer reads each order back. For a longer run:
//
//	go test ./test/soak -v -soak 5m
//
// With -reads, it also reads writes back from clusters whose leaders it steps down,
// pauses and cuts off:
//
//	go test ./test/soak -v -run NATSCluster -reads 10000 -timeout 30m
//	scripts/kafka.sh cluster go test ./test/soak -v -run KafkaCluster -reads 10000 -timeout 30m
package soak_test

import (
	"bufio"
	"flag"
	"fmt"
	"io"
	"log/slog"
	"math/rand/v2"
	"net/http"
	"net/http/httptest"
	"net/netip"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
	"github.com/twmb/franz-go/pkg/kfake"

	"github.com/hence/hence/examples/embedded/kafkad"
	"github.com/hence/hence/examples/embedded/natsd"
	"github.com/hence/hence/hlc"
	"github.com/hence/hence/httpmw"
)

var (
	length = flag.Duration("soak", 0, "repeat the round of faults for this long")
	seed   = flag.Uint64("seed", 1, "seed of the faults")
)

// ledger checks each event as it is logged.
type ledger struct {
	t        *testing.T
	mu       sync.Mutex
	last     map[hlc.NodeID]hlc.Timestamp
	events   int
	finished map[string]bool
}

func (l *ledger) check(line string) (order string) {
	fields := strings.Fields(line) // event, order, the sender's timestamp, the receiver's
	cause, effect := hlc.MustParse(fields[2]), hlc.MustParse(fields[3])
	l.mu.Lock()
	defer l.mu.Unlock()
	if !effect.After(cause) {
		l.t.Errorf("inversion: %s", line)
	}
	if last := l.last[effect.Node()]; !effect.After(last) {
		l.t.Errorf("repeated or went back: %v after %v", effect, last)
	}
	l.last[effect.Node()] = effect
	l.events++
	return fields[1]
}

// Write takes the events of the last hop.
func (l *ledger) Write(line []byte) (int, error) {
	order := l.check(string(line))
	l.mu.Lock()
	defer l.mu.Unlock()
	l.finished[order] = true
	return len(line), nil
}

func (l *ledger) has(order string) bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.finished[order]
}

func (l *ledger) count() int {
	l.mu.Lock()
	defer l.mu.Unlock()
	return len(l.finished)
}

// member is one process, across its restarts.
type member struct {
	role   string
	args   []string
	ledger *ledger
	offset time.Duration
	url    atomic.Value
	steps  io.Writer
	kill   func()
}

func (m *member) start(t *testing.T, offset time.Duration) {
	m.offset = offset
	cmd := exec.Command(os.Args[0], append(m.args, offset.String())...)
	cmd.Env, cmd.Stderr = append(os.Environ(), roleEnv+"="+m.role), os.Stderr
	m.steps = must(cmd.StdinPipe())
	lines := bufio.NewScanner(must(cmd.StdoutPipe()))
	if err := cmd.Start(); err != nil {
		t.Fatal(err)
	}
	ready, drained := make(chan bool, 2), make(chan struct{})
	go func() {
		defer close(drained)
		for lines.Scan() {
			if url, ok := strings.CutPrefix(lines.Text(), "ready"); ok {
				m.url.Store(strings.TrimSpace(url))
				ready <- true
			} else {
				m.ledger.check(lines.Text())
			}
		}
		ready <- false
	}()
	m.kill = sync.OnceFunc(func() {
		_ = cmd.Process.Kill()
		<-drained
		_ = cmd.Wait()
	})
	t.Cleanup(m.kill)
	if !<-ready {
		t.Fatalf("%s did not start", m.role)
	}
}

func (m *member) stepTo(offset time.Duration) {
	fmt.Fprintln(m.steps, offset-m.offset)
	m.offset = offset
}

func startBrokers(t *testing.T) (natsURL, kafkaAddr string, restart func()) {
	natsServer := must(natsd.Start())
	t.Cleanup(func() { _ = natsServer.Close() })
	nc := must(nats.Connect(natsServer.URL()))
	defer nc.Close()
	stream := must(must(jetstream.New(nc)).CreateStream(t.Context(), jetstream.StreamConfig{Name: name}))
	must(stream.CreateConsumer(t.Context(), jetstream.ConsumerConfig{Durable: name, AckWait: 500 * time.Millisecond}))

	options := []kfake.Opt{kfake.DataDir(t.TempDir()), kfake.GroupMinSessionTimeout(time.Second)}
	broker := must(kafkad.Start(append(options, kfake.SeedTopics(2, name))...))
	t.Cleanup(func() { broker.Close() })
	port := kfake.Ports(int(netip.MustParseAddrPort(broker.Addr()).Port()))
	return natsServer.URL(), broker.Addr(), func() {
		if err := natsServer.Restart(); err != nil {
			t.Fatal(err)
		}
		broker.Close()
		broker = must(kafkad.Start(append(options, port)...))
	}
}

func TestSoak(t *testing.T) {
	natsURL, kafkaAddr, restartBrokers := startBrokers(t)
	book := &ledger{t: t, last: map[hlc.NodeID]hlc.Timestamp{}, finished: map[string]bool{}}
	quiet := hlc.WithLogger(slog.New(slog.DiscardHandler))
	end := &process{clock: hlc.New(quiet), out: book}
	finish := httptest.NewServer(httpmw.Middleware(end.clock)(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
		if body, err := io.ReadAll(r.Body); err == nil {
			end.handle(body)
		}
	})))
	t.Cleanup(finish.Close)

	// Each process starts further behind than the one that it hears from.
	var fleet []*member
	for i, role := range []string{"front", "worker", "sink"} {
		m := &member{role: role, ledger: book, args: []string{filepath.Join(t.TempDir(), "clock"), natsURL, kafkaAddr, finish.URL}}
		m.start(t, time.Duration(2-i)*time.Minute)
		fleet = append(fleet, m)
	}

	reads := startReadback(t, end, book, natsURL, kafkaAddr)
	var stop atomic.Bool
	defer stop.Store(true)
	accepted := make(chan int, 1)
	go func() {
		customer := hlc.New(quiet)
		client := &http.Client{Transport: httpmw.WrapTransport(nil, customer), Timeout: time.Second}
		patient := &http.Client{Transport: client.Transport, Timeout: 10 * time.Second}
		pace, n := time.NewTicker(10*time.Millisecond), 0
		defer pace.Stop()
		for failed := false; (failed || !stop.Load()) && t.Context().Err() == nil; <-pace.C {
			if failed = post(client, fleet[0].url.Load().(string), fmt.Appendf(nil, "%d %s", n, customer.Now())) != nil; !failed {
				reads.read(patient, fmt.Sprint(n))
				n++
			}
		}
		accepted <- n
	}()

	await := func(n int) {
		t.Helper()
		for deadline := time.Now().Add(time.Minute); book.count() < n; time.Sleep(5 * time.Millisecond) {
			if time.Now().After(deadline) {
				t.Fatalf("lost messages: %d of %d orders finished", book.count(), n)
			}
		}
	}
	random := rand.New(rand.NewPCG(*seed, 0))
	rounds := 0
	for start := time.Now(); rounds == 0 || time.Since(start) < *length; rounds++ {
		for _, i := range random.Perm(len(fleet)) {
			for _, sign := range []time.Duration{+1, -1} {
				await(book.count() + 5)
				fleet[i].stepTo(sign * time.Duration(random.Int64N(int64(5*time.Minute))))
			}
			await(book.count() + 5)
			fleet[i].kill()
			fleet[i].start(t, -time.Duration(random.Int64N(int64(5*time.Minute))))
		}
		await(book.count() + 5)
		restartBrokers()
	}
	await(book.count() + 5)
	stop.Store(true)
	orders := <-accepted
	await(orders)
	if reads.running.Wait(); reads.fresh.Load() == 0 {
		t.Error("no read got through the gate")
	}
	for _, m := range fleet {
		m.kill()
	}
	finish.Close()
	t.Logf("%d rounds, %d kills, %d orders, %d events; %d fresh reads, %d gave up",
		rounds, rounds*len(fleet), orders, book.events, reads.fresh.Load(), reads.gaveUp.Load())
}
