package limits

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"sync"
	"sync/atomic"
	"time"
	"weak"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/hence/hence/hlc"
	"github.com/hence/hence/internal/broker"
	"github.com/hence/hence/natsmw/internal/jsapi"
)

const (
	// A Watch asks again after slowPoll, or after quickPoll where it could have missed a change.
	quickPoll = 5 * time.Second
	slowPoll  = time.Minute

	// A send waits for an answer for longestWait at most, and for no more than one
	// part in deadlineParts of the time that it has left.
	longestWait   = time.Second
	deadlineParts = 10

	advisories = "$JS.EVENT.ADVISORY.STREAM.*.*"
)

// A Watch keeps the Limits of one connection fresh. It asks only when something is sent: the
// first time, after the server has announced a change, after a reconnect, and now and then.
//
// It must not hold the connection, or neither would ever be collected.
type Watch struct {
	subject string // of the request for the list

	view    atomic.Pointer[view]
	changes atomic.Uint64 // how many the server has announced
	due     atomic.Bool   // set each second, so that a send need not read the time

	mu       sync.Mutex
	asking   chan struct{} // closed when the request under way has ended; nil if there is none
	askedAt  time.Time     // when the latest request began
	reported sync.Once
}

// A view is what one request found. It never changes.
type view struct {
	limits     Limits
	version    uint64 // of the Watch, when it asked
	reconnects uint64
	lifetime   time.Duration                   // from the request
	news       weak.Pointer[nats.Subscription] // on which the server announces changes, if it does

	answered bool // the server has given a list, now or earlier
	slow     bool // the next answer is not worth waiting for
	denied   bool // the connection may not ask, and each try would call its error handler
}

var (
	watches broker.Shared[nats.Conn, sync.Map] // from a prefix to its *Watch
	edits   atomic.Uint64
)

// Of returns the Watch that all wrappers of nc share, for the JetStream API under prefix.
func Of(nc *nats.Conn, prefix string) *Watch {
	byPrefix := watches.Of(nc, func() *sync.Map { return new(sync.Map) })
	found, ok := byPrefix.Load(prefix)
	if !ok {
		w := &Watch{subject: prefix + "STREAM.LIST"}
		w.view.Store(&view{})
		w.due.Store(true)
		found, _ = byPrefix.LoadOrStore(prefix, w)
	}
	return found.(*Watch)
}

// Edited says that this process has just made or changed a stream. The server's announcement
// could come after the next send.
func Edited() { edits.Add(1) }

// Doubt says that the Limits have proved wrong.
func (w *Watch) Doubt() { w.changes.Add(1) }

// version rises with each change. It is above that of the empty view.
func (w *Watch) version() uint64 { return 1 + w.changes.Load() + edits.Load() }

// Limits returns what is known, after a short wait if that is out of date. ctx may be nil.
func (w *Watch) Limits(ctx context.Context, nc *nats.Conn, clock *hlc.Clock) Limits {
	v := w.view.Load()
	if unread, _, _ := v.news.Value().Pending(); unread > 0 { // a send can overtake the subscription's handler
		w.Doubt()
	}
	if v.denied || v.version == w.version() && !w.due.Load() {
		return v.limits
	}
	if w.due.Swap(false) {
		time.AfterFunc(time.Second, func() { w.due.Store(true) })
	}
	wanted, giveUp := w.version(), time.Now().Add(longestWait)
	if ctx != nil {
		if deadline, ok := ctx.Deadline(); ok {
			giveUp = time.Now().Add(min(longestWait, time.Until(deadline)/deadlineParts))
		}
	}
	for { // the request under way may be from before the change
		asking, wait := w.renew(nc, clock, wanted)
		if wait <= 0 {
			return w.view.Load().limits
		}
		select {
		case <-asking:
			if v := w.view.Load(); v.version >= wanted {
				return v.limits
			}
		case <-time.After(min(wait, time.Until(giveUp))):
			return w.view.Load().limits
		}
	}
}

// renew starts a request if one is needed. It returns how long a send may wait for that.
func (w *Watch) renew(nc *nats.Conn, clock *hlc.Clock, wanted uint64) (asking <-chan struct{}, wait time.Duration) {
	connected, reconnects := nc.Status() == nats.CONNECTED, nc.Stats().Reconnects
	w.mu.Lock()
	defer w.mu.Unlock()
	old := w.view.Load()
	changed := old.version < wanted
	expired := w.asking != nil || time.Since(w.askedAt) > old.lifetime || old.reconnects != reconnects
	if !connected || old.denied || !changed && !expired {
		return nil, 0
	}
	if w.asking == nil {
		w.asking, w.askedAt = make(chan struct{}), time.Now()
		next := *old
		next.version, next.reconnects = w.version(), reconnects
		go w.ask(nc, clock, &next)
	}
	// Where no change is announced, an old list may be wrong at any time.
	if old.slow || !changed && (old.news.Value() != nil || !old.answered) {
		return nil, 0
	}
	return w.asking, longestWait - time.Since(w.askedAt)
}

// ask fills in next, and makes it the view.
func (w *Watch) ask(nc *nats.Conn, clock *hlc.Clock, next *view) {
	limits, whole, err := list(nc, w.subject)
	if err == nil && !next.answered {
		// Only now, so that a connection that may not ask is denied one thing and not two.
		next.limits, next.answered, next.news = limits, true, weak.Make(w.subscribe(nc))
		limits, whole, err = list(nc, w.subject) // for a change in between
	}
	if err == nil {
		next.limits = limits
	}
	absent := errors.Is(err, nats.ErrNoResponders) || errors.Is(err, jetstream.ErrJetStreamNotEnabled) || errors.Is(err, jetstream.ErrJetStreamNotEnabledForAccount)
	next.denied, next.slow = errors.Is(err, nats.ErrPermissionViolation), !whole && !absent
	switch {
	case !next.answered: // JetStream may be starting, or may never be there
		next.lifetime = min(2*next.lifetime+time.Second, slowPoll)
	case whole && next.news.Value() != nil:
		next.lifetime = slowPoll
	default:
		next.lifetime = quickPoll
	}
	if err != nil && !absent && nc.Status() == nats.CONNECTED {
		defer w.reported.Do(func() { // after the sends have been let go, since an observer may send
			clock.Adapter().Report(hlc.Event{Kind: hlc.Miswired, Where: w.subject, Err: fmt.Errorf(
				"natsmw: the server does not list its streams, so a stamp may take a message over a stream's MaxMsgSize; "+
					"let this user publish to %s, and subscribe to its inbox and to %s: %w", w.subject, advisories, err)})
		})
	}
	w.mu.Lock()
	defer w.mu.Unlock()
	w.view.Store(next)
	close(w.asking)
	w.asking = nil
}

// subscribe returns nil if the server will not announce changes. The subscription ends with the connection.
func (w *Watch) subscribe(nc *nats.Conn) *nats.Subscription {
	sub, err := nc.Subscribe(advisories, func(msg *nats.Msg) {
		switch strings.Split(msg.Subject, ".")[4] {
		case "CREATED", "UPDATED", "DELETED", "RESTORE_COMPLETE":
			w.Doubt()
		}
	})
	if err != nil {
		return nil
	}
	if nc.FlushTimeout(listTimeout) != nil || jsapi.Denial(nc, advisories) != nil {
		_ = sub.Unsubscribe() // or it would be denied again at each reconnect
		return nil
	}
	return sub
}
