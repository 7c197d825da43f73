package main

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/nats-io/nats.go/jetstream"
	"go.opentelemetry.io/otel/propagation"

	"github.com/hence/hence/hlc"
	"github.com/hence/hence/hlc/hlclog"
	"github.com/hence/hence/hlc/hlctest"
	"github.com/hence/hence/otelprop"
)

// traces carries the trace id and no stamp, so that each hop shows its own adapter at
// work. A real fleet can use one propagator throughout, as the mailer's.
var traces propagation.TraceContext

// composite is the propagator that a service had before hence.
func composite() propagation.TextMapPropagator {
	return propagation.NewCompositeTextMapPropagator(traces, propagation.Baggage{})
}

// world stands in for a data centre: it starts the brokers and the services, tells
// them each other's addresses, and stops them all.
type world struct {
	settings
	runID   string
	js      jetstream.JetStream
	urls    map[string]string
	journal *journal
	stops   []func() error
}

// machine is what one service runs on.
type machine struct {
	*world
	name  string
	clock *hlc.Clock
	log   *slog.Logger
}

func newWorld(s settings) *world {
	return &world{
		settings: s,
		runID:    strings.ToLower(rand.Text()[:6]),
		urls:     map[string]string{},
		journal:  newJournal(s.orders),
	}
}

func (w *world) orderID(i int) string { return fmt.Sprintf("%s-%d", w.runID, i+1) }

// ofThisRun tells our orders from those that other runs left with the brokers.
func (w *world) ofThisRun(order string) bool { return strings.HasPrefix(order, w.runID+"-") }

func (w *world) start(ctx context.Context, services []service) error {
	ctx, cancel := context.WithTimeout(ctx, w.patience)
	defer cancel()
	if err := errors.Join(w.prepareNATS(ctx), w.prepareKafka(ctx)); err != nil {
		return err
	}
	for _, s := range slices.Backward(services) {
		m, err := w.newMachine(s)
		if err != nil {
			return err
		}
		if err := s.start(ctx, m); err != nil {
			return fmt.Errorf("start %s: %w", s.name, err)
		}
	}
	w.listen("relay", relay(w.urls["mailer"]))
	return nil
}

// newMachine does with a wrong wall clock what a real service does in two lines:
//
//	clock := hlc.New()
//	slog.SetDefault(slog.New(hlclog.WrapWith(slog.NewJSONHandler(os.Stderr, nil), clock, otelprop.TraceID)))
func (w *world) newMachine(s service) (*machine, error) {
	file, err := w.logFile(s.name)
	if err != nil {
		return nil, fmt.Errorf("-logs must name a directory that can be written: %w", err)
	}
	m := &machine{world: w, name: s.name, log: new(slog.Logger)}
	m.clock = hlc.New(hlc.WithSource(hlctest.NewOffset(s.offset)), hlc.WithLogger(m.log))
	dated := &slog.HandlerOptions{ReplaceAttr: func(_ []string, attr slog.Attr) slog.Attr {
		if attr.Key == slog.TimeKey && attr.Value.Kind() == slog.KindTime {
			return slog.Time(attr.Key, attr.Value.Time().Add(s.offset).UTC())
		}
		return attr
	}}
	handler := slog.NewJSONHandler(io.MultiWriter(file, w), dated)
	*m.log = *slog.New(hlclog.WrapWith(handler, m.clock, otelprop.TraceID)).With("service", s.name)
	return m, nil
}

func (w *world) logFile(name string) (io.Writer, error) {
	if w.logDir == "" {
		return io.Discard, nil
	}
	if err := os.MkdirAll(w.logDir, 0o755); err != nil {
		return nil, err
	}
	file, err := os.Create(filepath.Join(w.logDir, name+".log"))
	if err != nil {
		return nil, err
	}
	w.onStop(file.Close)
	return file, nil
}

func (m *machine) serve(handler http.Handler) error {
	m.listen(m.name, handler)
	return nil
}

func (w *world) listen(name string, handler http.Handler) {
	server := httptest.NewServer(handler)
	w.urls[name] = server.URL
	w.onStop(func() error { server.Close(); return nil })
}

// background runs work until the world stops.
func (m *machine) background(work func(context.Context) error) {
	ctx, cancel := context.WithCancel(context.Background())
	done := make(chan error, 1)
	go func() {
		if err := work(ctx); ctx.Err() == nil {
			done <- fmt.Errorf("%s: %w", m.name, err)
		}
		close(done)
	}()
	m.onStop(func() error { cancel(); return <-done })
}

func (w *world) onStop(stop func() error) { w.stops = append(w.stops, stop) }

func (w *world) stop() (err error) {
	for _, stop := range slices.Backward(w.stops) {
		err = errors.Join(err, stop())
	}
	return err
}
