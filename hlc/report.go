package hlc

import (
	"cmp"
	"context"
	"fmt"
	"log/slog"
	"runtime/debug"
	"sync"
	"sync/atomic"
	"time"

	"github.com/hence/hence/hlc/internal/patience"
	"github.com/hence/hence/hlc/internal/physical"
)

const (
	reportBurst    = 5
	reportInterval = int64(5 * time.Second)
	// maxQueued bounds both the events that wait and those that one call delivers.
	maxQueued = 64
	// deliveryPatience is how long a message waits for a log handler or an observer.
	deliveryPatience = time.Second
)

// A topic is counted and limited by itself, so that a flood of one fault cannot
// hide another. Each EventKind is a topic, and so is each reason of refusal.
const (
	topicMalformed = int(eventKinds) + iota
	topicTooFarAhead
	topicBadSignature
	topics
)

// reporter counts events, limits their rate and queues them. Recording and
// delivering are apart so that no user code runs under a lock of ours, or inside
// itself.
type reporter struct {
	logger   *slog.Logger // nil for slog.Default
	observer func(Event)

	pending    atomic.Bool
	delivering atomic.Bool
	unsigned   atomic.Uint64
	topics     [topics]topic

	mu    sync.Mutex
	queue []Event
}

type topic struct {
	count    atomic.Uint64
	reported atomic.Uint64 // count at the last report
	paidTo   atomic.Int64  // the elapsed time up to which reports have used the allowance
}

func (t *topic) exhausted(elapsed int64) bool {
	return t.paidTo.Load()-elapsed > (reportBurst-1)*reportInterval
}

func (t *topic) allow(elapsed int64) bool {
	paidTo := t.paidTo.Load()
	return !t.exhausted(elapsed) && t.paidTo.CompareAndSwap(paidTo, max(paidTo, elapsed)+reportInterval)
}

func topicOf(e *Event) int {
	if e.Kind == StampRefused {
		switch e.Err.(type) { //nolint:errorlint // the errors are ours and unwrapped, and this is a hot path
		case *malformedError:
			return topicMalformed
		case *aheadError:
			return topicTooFarAhead
		case *signatureError:
			return topicBadSignature
		}
	}
	return int(e.Kind)
}

// record counts e and, within the rate limit, queues it for deliver.
func (r *reporter) record(e *Event, now physical.Reading) (queued bool) {
	t := &r.topics[topicOf(e)]
	count := t.count.Add(1)
	if !t.allow(now.Elapsed) {
		return false
	}
	if before := t.reported.Swap(count); before < count {
		e.Suppressed = count - before - 1
	}
	r.enqueue(*e)
	return true
}

func (r *reporter) enqueue(e Event) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if len(r.queue) == maxQueued {
		r.queue = r.queue[1:]
	}
	r.queue = append(r.queue, e)
	r.pending.Store(true)
}

// deliver logs and observes the queued events.
func (r *reporter) deliver() {
	if r.pending.Load() {
		r.drain()
	}
}

// drain runs user code on a goroutine of its own, and waits for it only so long:
// the caller may be a log handler that holds the very lock that logging needs.
// If delivery is under way already, that goroutine takes the new events too.
func (r *reporter) drain() {
	if !r.delivering.CompareAndSwap(false, true) {
		return
	}
	done := make(chan struct{})
	go func() {
		defer close(done)
		for range maxQueued {
			e, ok := r.next()
			if !ok {
				return
			}
			r.announce(e)
		}
		r.delivering.Store(false)
	}()
	patience.Wait(done, deliveryPatience)
}

// next takes the oldest event, or ends the delivery if there is none.
func (r *reporter) next() (e Event, ok bool) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if len(r.queue) == 0 {
		r.delivering.Store(false)
		return Event{}, false
	}
	e, r.queue = r.queue[0], r.queue[1:]
	r.pending.Store(len(r.queue) > 0)
	return e, true
}

func (r *reporter) announce(e Event) {
	text := eventTexts[e.Kind]
	_ = survive(func() { r.log(text.level, text.message, e.attrs()...) }) // there is nowhere to say that logging failed
	if r.observer == nil {
		return
	}
	if err := survive(func() { r.observer(e) }); err != nil {
		_ = survive(func() {
			r.log(slog.LevelError, "the observer panicked", slog.String("event", text.name), slog.String("error", err.Error()))
		})
	}
}

// survive runs user code on a goroutine of ours, where a panic would end the process.
func survive(f func()) (err error) {
	defer func() {
		if value := recover(); value != nil {
			err = fmt.Errorf("%v\n%s", value, debug.Stack())
		}
	}()
	f()
	return nil
}

func (r *reporter) log(level slog.Level, message string, attrs ...slog.Attr) {
	cmp.Or(r.logger, slog.Default()).LogAttrs(context.Background(), level, "hlc: "+message, attrs...)
}
