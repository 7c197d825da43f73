package main

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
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

// Write takes a record of a service's log, and copies the end of a hop to the journal.
func (w *world) Write(record []byte) (int, error) {
	var r struct {
		Time time.Time
		HLC  hlc.Timestamp

		Service, Msg, Order, Sent, Received, Error string
	}
	err := json.Unmarshal(record, &r)
	if r.Error != "" {
		fmt.Fprintf(os.Stderr, "%s: %s: %s\n", r.Service, r.Msg, r.Error)
	}
	if hop := cmp.Or(r.Sent, r.Received); hop != "" && w.ofThisRun(r.Order) {
		w.journal.add(event{end{r.Order, hop, r.Received != ""}, r.Service, r.Msg, r.Time, r.HLC})
	}
	return len(record), err
}
