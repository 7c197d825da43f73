package main

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"net"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"go.opentelemetry.io/contrib/instrumentation/net/http/otelhttp"
	"google.golang.org/grpc"

	"github.com/hence/hence/examples/embedded/kafkad"
	"github.com/hence/hence/examples/embedded/natsd"
	"github.com/hence/hence/grpcmw"
	"github.com/hence/hence/httpmw"
	"github.com/hence/hence/kafkamw"
	"github.com/hence/hence/natsmw"
)

func play(t *testing.T, s settings, services []service) (output, lastLine string, err error) {
	t.Helper()
	s.orders, s.patience = 3, 30*time.Second
	var out strings.Builder
	err = run(t.Context(), s, services, &out)
	lines := strings.Split(strings.TrimSpace(out.String()), "\n")
	return out.String(), lines[len(lines)-1], err
}

func replacing(name string, start func(context.Context, *machine) error) []service {
	services := fleet()
	for i := range services {
		if services[i].name == name {
			services[i].start = start
		}
	}
	return services
}

func TestTwoRunsOnTheSameBrokers(t *testing.T) {
	nats, err := natsd.Start()
	if err != nil {
		t.Fatal(err)
	}
	defer nats.Close()
	kafka, err := kafkad.Start()
	if err != nil {
		t.Fatal(err)
	}
	defer kafka.Close()

	logs := filepath.Join(t.TempDir(), "logs")
	for range 2 {
		output, last, err := play(t, settings{natsURL: nats.URL(), kafkaAddr: kafka.Addr(), logDir: logs}, fleet())
		byWall, byHence, _ := strings.Cut(output, "sorted by hence")
		if err != nil || last != "inversions: wall=15 hlc=0 hops=21" ||
			strings.Count(byWall, "IMPOSSIBLE") != 5 || strings.Contains(byHence, "IMPOSSIBLE") {
			t.Fatalf("%s\nerror: %v", output, err)
		}
	}
	for _, s := range fleet() {
		log, err := os.ReadFile(filepath.Join(logs, s.name+".log"))
		if text := string(log); err != nil || !strings.Contains(text, `"hlc_cause"`) || strings.Count(text, `"hlc":`) != strings.Count(text, "\n") {
			t.Errorf("log of %s: %v\n%s", s.name, err, log)
		}
	}
}

func TestEachOrderHasOneTraceOfItsOwn(t *testing.T) {
	logs := t.TempDir()
	if output, _, err := play(t, settings{logDir: logs}, fleet()); err != nil {
		t.Fatalf("%s\nerror: %v", output, err)
	}
	type story struct {
		Order string `json:"order"`
		Trace string `json:"trace_id"`
	}
	records, traces := map[story]int{}, map[string]bool{}
	for _, s := range fleet() {
		log, _ := os.ReadFile(filepath.Join(logs, s.name+".log"))
		for line := range bytes.Lines(log) {
			var record story
			if err := json.Unmarshal(line, &record); err != nil {
				t.Fatal(err)
			}
			if record.Order != "" {
				records[record]++
				traces[record.Trace] = true
			}
		}
	}
	if len(records) != 3 || len(traces) != 3 || traces[""] {
		t.Errorf("records of 3 orders: %v", records)
	}
}

func TestOrdersArePlacedAtOnce(t *testing.T) {
	var arrived atomic.Int32
	all := make(chan struct{})
	gateway := httptest.NewServer(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
		if arrived.Add(1) == 3 {
			close(all)
		}
		select {
		case <-all:
		case <-r.Context().Done():
		}
	}))
	defer gateway.Close()
	w := newWorld(settings{orders: 3, patience: 30 * time.Second})
	w.urls["gateway"] = gateway.URL
	close(w.journal.complete)
	if err := placeOrders(t.Context(), w); err != nil {
		t.Error(err)
	}
}

func TestTakingAnAdapterOutShowsInversions(t *testing.T) {
	worker := func(ctx context.Context, m *machine, ours []grpc.DialOption, parcels parcelWriter) error {
		return pack(ctx, m, natsmw.WrapJetStream(m.js, m.clock), dialStock(m, ours), parcels)
	}
	for name, services := range map[string][]service{
		"httpmw": replacing("orders", func(_ context.Context, m *machine) error {
			return m.serve(ordersAPI(m, natsmw.WrapJetStream(m.js, m.clock)))
		}),
		"natsmw": replacing("orders", func(_ context.Context, m *machine) error {
			return m.serve(httpmw.Middleware(m.clock)(ordersAPI(m, m.js)))
		}),
		"grpcmw server": replacing("stock", func(_ context.Context, m *machine) error { return serveStock(m, grpc.NewServer()) }),
		"grpcmw client": replacing("worker", func(ctx context.Context, m *machine) error {
			return worker(ctx, m, nil, kafkamw.WrapWriter(m.kafkaWriter(), m.clock))
		}),
		"kafkamw": replacing("worker", func(ctx context.Context, m *machine) error {
			return worker(ctx, m, grpcmw.DialOptions(m.clock), m.kafkaWriter())
		}),
		"otelprop": replacing("mailer", func(_ context.Context, m *machine) error {
			return m.serve(otelhttp.NewHandler(mailerAPI(m), "mailer"))
		}),
	} {
		t.Run(name, func(t *testing.T) {
			_, last, err := play(t, settings{}, services)
			if last != "inversions: wall=15 hlc=3 hops=21" || err == nil {
				t.Errorf("last line %q, error %v", last, err)
			}
		})
	}
}

func TestAMissingMessageFailsTheRun(t *testing.T) {
	sent := event{end: end{order: "a", hop: hopKafka}}
	var out strings.Builder
	err := report(&out, nil, map[end]event{sent.end: sent}, "a", 1)
	if !strings.Contains(fmt.Sprint(err), "missing") || !strings.HasSuffix(out.String(), "hops=0\n") {
		t.Errorf("%s\nerror: %v", out.String(), err)
	}
}

func TestBrokersThatAreDown(t *testing.T) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	listener.Close()
	addr := listener.Addr().String()
	_, _, err = play(t, settings{natsURL: addr, kafkaAddr: addr}, fleet())
	if text := fmt.Sprint(err); !strings.Contains(text, "leave -nats out") || !strings.Contains(text, "leave -kafka out") {
		t.Errorf("error: %v", err)
	}
}
