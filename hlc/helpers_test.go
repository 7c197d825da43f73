package hlc_test

import (
	"bytes"
	"log/slog"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/hence/hence/hlc"
	"github.com/hence/hence/hlc/hlctest"
)

var epoch = time.Date(2026, 12, 21, 10, 15, 0, 0, time.UTC)

const (
	ourNode  hlc.NodeID = 1
	peerNode hlc.NodeID = 2
	limit               = 15 * time.Minute
	margin              = 100 * time.Millisecond
)

var quiet = hlc.WithLogger(slog.New(slog.DiscardHandler))

// rig is a clock on manual time, with its log and events.
type rig struct {
	*hlc.Clock
	time *hlctest.Manual

	mu     sync.Mutex
	log    bytes.Buffer
	events []hlc.Event
}

func newRig(opts ...hlc.Option) *rig {
	r := &rig{time: hlctest.NewManual(epoch)}
	r.Clock = hlc.New(r.options(opts...)...)
	return r
}

func (r *rig) options(more ...hlc.Option) []hlc.Option {
	return append([]hlc.Option{
		hlc.WithNode(ourNode),
		hlc.WithSource(r.time),
		hlc.WithLogger(slog.New(slog.NewTextHandler(r, nil))),
		hlc.WithObserver(func(e hlc.Event) {
			r.mu.Lock()
			defer r.mu.Unlock()
			r.events = append(r.events, e)
		}),
	}, more...)
}

func (r *rig) Write(p []byte) (int, error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.log.Write(p)
}

func (r *rig) logged() string {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.log.String()
}

func (r *rig) seen(kind hlc.EventKind) []hlc.Event {
	r.mu.Lock()
	defer r.mu.Unlock()
	var events []hlc.Event
	for _, e := range r.events {
		if e.Kind == kind {
			events = append(events, e)
		}
	}
	return events
}

// ahead returns a timestamp of node that is d ahead of the rig's wall clock.
func (r *rig) ahead(d time.Duration, node hlc.NodeID) hlc.Timestamp {
	wall, _ := r.time.Read()
	return hlc.NewTimestamp(wall.Add(d).UnixNano(), node)
}

// at returns the peer's timestamp for d after the epoch.
func at(d time.Duration) hlc.Timestamp { return hlc.NewTimestamp(epoch.Add(d).UnixNano(), peerNode) }

func mustUpdate(t *testing.T, c *hlc.Clock, remote hlc.Timestamp) hlc.Timestamp {
	t.Helper()
	local, err := c.Update(remote)
	if err != nil || !local.After(remote) {
		t.Fatalf("Update(%v) = %v, %v; want a later timestamp", remote, local, err)
	}
	return local
}

func equal[T comparable](t *testing.T, what string, got, want T) {
	t.Helper()
	if got != want {
		t.Errorf("%s = %v, want %v", what, got, want)
	}
}

// since returns how far ts is after the epoch, counter included.
func since(ts hlc.Timestamp) time.Duration { return time.Duration(ts.UnixNano() - epoch.UnixNano()) }

func mentions(t *testing.T, text string, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if !strings.Contains(text, part) {
			t.Errorf("%q does not mention %q", text, part)
		}
	}
}
