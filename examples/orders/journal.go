package main

import (
	"context"
	"fmt"
	"log/slog"
	"maps"
	"os"
	"sync"
	"time"

	"github.com/hence/hence/hlc"
)

// The hops that each order makes. A service logs one as "sent" or "received".
const (
	hopRequest  = "HTTP request"
	hopResponse = "HTTP response"
	hopNATS     = "JetStream"
	hopCall     = "gRPC call"
	hopReply    = "gRPC reply"
	hopKafka    = "Kafka"
	hopBaggage  = "baggage"

	hopsPerOrder = 7
)

// end names the sending or the receiving of one hop.
type end struct {
	order, hop string
	received   bool
}

// event is one end of a hop, as its service logged it.
type event struct {
	end
	service, text string
	wall          time.Time
	stamp         hlc.Timestamp
}

// journal collects the events of all services.
type journal struct {
	mu       sync.Mutex
	all      map[end]event
	awaited  int
	complete chan struct{} // closed when every hop of every order has both its ends
}

func newJournal(orders int) *journal {
	return &journal{all: map[end]event{}, awaited: 2 * hopsPerOrder * orders, complete: make(chan struct{})}
}

// add keeps the first of each end, since brokers may deliver twice.
func (j *journal) add(e event) {
	j.mu.Lock()
	defer j.mu.Unlock()
	if _, seen := j.all[e.end]; seen {
		return
	}
	if j.all[e.end] = e; len(j.all) == j.awaited {
		close(j.complete)
	}
}

// wait returns when the journal is complete, or has not grown for the given time.
func (j *journal) wait(ctx context.Context, patience time.Duration) error {
	for seen := -1; seen < len(j.events()); {
		seen = len(j.events())
		select {
		case <-j.complete:
			return nil
		case <-ctx.Done():
			return ctx.Err()
		case <-time.After(patience):
		}
	}
	return nil
}

func (j *journal) events() map[end]event {
	j.mu.Lock()
	defer j.mu.Unlock()
	return maps.Clone(j.all)
}

// recorder is a service's log handler. It dates each record by the machine's wrong
// wall clock, and copies the ends of hops to the journal.
type recorder struct {
	slog.Handler
	machine *machine
	source  hlc.Source
}

func (r *recorder) Handle(ctx context.Context, record slog.Record) error {
	wall, _ := r.source.Read()
	record.Time = wall.UTC()
	record.AddAttrs(slog.String("service", r.machine.name))

	e := event{service: r.machine.name, text: record.Message, wall: record.Time}
	for attr := range record.Attrs {
		switch value := attr.Value.String(); attr.Key {
		case "order":
			e.order = value
		case "sent", "received":
			e.hop, e.received = value, attr.Key == "received"
		case hlc.Header:
			e.stamp = hlc.MustParse(value)
		case "error":
			fmt.Fprintf(os.Stderr, "%s: %s: %s\n", e.service, e.text, value)
		}
	}
	err := r.Handler.Handle(ctx, record)
	if e.hop != "" && r.machine.ofThisRun(e.order) {
		r.machine.journal.add(e)
	}
	return err
}
