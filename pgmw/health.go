package pgmw

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"sync"
	"time"

	"github.com/hence/hence/hlc"
	"github.com/hence/hence/hlc/catchup"
	"github.com/hence/hence/internal/gating"
)

const (
	watchEvery = 100 * time.Millisecond // between the starts of passes that no read waits for
	trustFor   = 250 * time.Millisecond // after a replica's last answer
	idleAfter  = time.Second            // without reads, after which a pass is given up
	farBehind  = 5 * time.Second        // the longest pass
)

var errWentBack = errors.New("it has less of the log than it had, as after a restart")

// A replica is a router's gate for one server, and what the gate's passes have shown of its health.
type replica struct {
	number          int // from 1, in the order given
	primary, server *server
	gate            *gating.Gate

	mu           sync.Mutex
	passing      bool // a pass is under way, or about to be
	lastRead     time.Time
	began        time.Time // when the latest pass did
	lastGood     time.Time // when the latest pass that found it well ended
	fault        error     // why it gets no reads until a pass succeeds, or nil
	silent       bool      // it has stopped answering during this pass
	lacking      bool      // the fault is more than a lost connection
	replayed     int64     // its position at its last answer
	trustedUntil time.Time // until then, it is taken to be there and to have what the gate says
}

func newReplica(number int, primary, server *server) *replica {
	r := &replica{number: number, primary: primary, server: server}
	r.gate = gating.New("pgmw.NewRouter", r.pass)
	r.gate.Linger = farBehind + time.Second // or a replica that lags would never complete a pass
	return r
}

func (r *replica) trusted() bool {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.fault == nil && time.Now().Before(r.trustedUntil)
}

// prompt reports whether a read should wait for a new pass. After a mere hiccup it should, or
// many quick reads would go to the primary meanwhile.
func (r *replica) prompt() bool {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.fault == nil && (!r.passing || time.Since(r.began) < trustFor)
}

// watch notes a read, and starts a pass if one is due. It does not wait.
func (r *replica) watch(clock *hlc.Clock) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.lastRead = time.Now(); !r.passing && time.Since(r.began) > watchEvery {
		r.passing, r.began = true, time.Now()
		go r.awaitNewPass(context.Background(), clock) //nolint:errcheck // the pass notes its outcome
	}
}

// awaitNewPass waits for a pass that begins after the call.
func (r *replica) awaitNewPass(ctx context.Context, clock *hlc.Clock) error {
	return r.gate.Wait(ctx, gating.Caller{Writes: gating.Unknown(), Clock: clock})
}

// pass is the gate's stage. Unlike ReplicaStage it fails at once, so that reads go elsewhere.
func (r *replica) pass(ctx context.Context) (err error) {
	ctx, cancel := context.WithTimeout(ctx, farBehind)
	defer cancel()
	began := time.Now()
	r.change(func() { r.passing, r.began = true, began })
	err = errors.New("the query function panicked") // unless Poll returns
	defer r.change(func() { r.ended(err) })

	go r.listen(ctx, cancel)
	wait := replayWait{primary: r.primary, replica: r.server, answered: func(replayed int64) {
		r.change(func() {
			if replayed < r.replayed {
				r.fault, r.lacking = errWentBack, true
			}
			r.replayed, r.silent = replayed, false
			r.trust(trustFor)
		})
	}}
	return catchup.Poll(ctx, func(ctx context.Context) (string, error) {
		behind, err := wait.check(ctx)
		if !errors.Is(err, errReplica) {
			r.change(func() { r.trust(trustFor + time.Since(began)/10) }) // Poll pauses for that tenth
		}
		return behind, err
	})
}

// listen goes on asking the replica while a pass waits, which may be for a slow primary. It ends the
// pass once nobody reads.
func (r *replica) listen(ctx context.Context, endPass func()) {
	defer func() { _ = recover() }() // the pass reports a query function that panics
	for {
		select {
		case <-ctx.Done():
			return
		case <-time.After(watchEvery):
		}
		r.mu.Lock()
		had, idle := r.replayed, time.Since(r.lastRead) > idleAfter
		r.mu.Unlock()
		if idle {
			endPass()
			return
		}
		asking, cancel := context.WithTimeout(ctx, idleAfter)
		now, err := r.server.status(asking)
		cancel()
		r.change(func() {
			switch {
			case ctx.Err() != nil:
			case err != nil:
				r.fault, r.silent = err, true
			case now.wal < had:
				r.fault, r.lacking = errWentBack, true
			default:
				r.trust(trustFor)
			}
		})
	}
}

// trust sets how long the replica may be silent. One that was last seen well long ago must first complete a pass.
func (r *replica) trust(d time.Duration) {
	if r.trustedUntil = time.Now(); time.Since(r.lastGood) < farBehind+trustFor {
		r.trustedUntil = r.trustedUntil.Add(d)
	}
}

func (r *replica) ended(err error) {
	switch r.passing = false; {
	case err == nil, errors.Is(err, errPrimary) && errors.As(err, new(setback)) && !r.lacking && !r.silent && !r.lastGood.IsZero():
		// Without the primary, a replica that was well is all that there is to read.
		r.fault, r.lacking, r.lastGood = nil, false, time.Now()
		r.trust(trustFor)
	case errors.Is(err, context.DeadlineExceeded):
		r.fault, r.lacking = fmt.Errorf("it has not caught up in %v: %w", farBehind, err), true
	case !errors.Is(err, context.Canceled):
		r.fault, r.lacking = err, r.lacking || !errors.Is(err, errReplica)
	}
}

// change calls set under the lock, and logs what that means for the replica's reads.
func (r *replica) change(set func()) {
	r.mu.Lock()
	before := r.fault
	set()
	after := r.fault
	r.mu.Unlock()
	if before == nil && after != nil {
		slog.Warn("pgmw: a replica gets no reads", "replica", r.number, "error", after.Error())
	} else if before != nil && after == nil {
		slog.Info("pgmw: a replica gets reads again", "replica", r.number)
	}
}
