package pgmw

import (
	"context"
	"slices"
	"sync/atomic"
	"time"

	"github.com/hence/hence/internal/adapt"
	"github.com/hence/hence/internal/gating"
)

// patience is how long a read waits for a replica. It leaves room for a late timer within the promised 50 ms.
const patience = 40 * time.Millisecond

// A Router sends each read to a replica that has the caller's writes, and else to the primary.
// It is safe for concurrent use. It asks the servers how far they are only when there are reads.
//
// A replica that does not answer, has been parted by a failover, or is over five seconds
// behind gets no reads until it is well again. Each such change is logged with [log/slog].
type Router[P any] struct {
	primary  P
	pools    []P
	replicas []*replica // of those pools
	turn     atomic.Uint32
}

// NewRouter returns a router over a primary and its streaming replicas. Each of those pools must
// reach one server, and not a balancer. query is a method expression, such as
// (*sql.DB).QueryRowContext or (*pgxpool.Pool).QueryRow, or a function like one. The router needs
// what [ReplicaStage] does. It panics if query is nil.
func NewRouter[P any, R Row](query func(P, context.Context, string, ...any) R, primary P, replicas ...P) *Router[P] {
	if query == nil {
		panic("pgmw.NewRouter: the query is nil; pass (*sql.DB).QueryRowContext or (*pgxpool.Pool).QueryRow")
	}
	reach := func(role error, pool P) *server {
		return newServer(role, func(ctx context.Context, sql string, args ...any) R { return query(pool, ctx, sql, args...) })
	}
	r, source := &Router[P]{primary: primary, pools: slices.Clone(replicas)}, reach(errPrimary, primary)
	for i, pool := range replicas {
		r.replicas = append(r.replicas, newReplica(i+1, source, reach(errReplica, pool)))
	}
	return r
}

// Read returns the pool to read from, within 50 ms. ctx is that of a request, call or message
// that hence has received, and the pool has what its caller or sender has written. With any
// other context, the pool has all that was committed before the call.
//
// A handler that reads after a write of its own calls httpmw.Wrote in between. Do not keep
// the pool for another request.
func (r *Router[P]) Read(ctx context.Context) P {
	caller, turn := callerOf(ctx), int(r.turn.Add(1)%(1<<30))
	chosen := r.ready(caller, turn)
	if chosen < 0 {
		chosen = r.await(ctx, caller, turn)
	}
	for _, replica := range r.replicas {
		replica.watch(caller.Clock)
	}
	if chosen < 0 {
		return r.primary
	}
	return r.pools[chosen]
}

// callerOf takes a writer that has been through a gate for one that has just written. The
// gate's view may be in this database, and have got the write since the router saw its cookie.
func callerOf(ctx context.Context) gating.Caller {
	caller := gating.CallerOf(ctx)
	if in := adapt.InboundIn(ctx); in != nil && in.Awaited.Load() && len(caller.Writes) > 0 {
		caller.Writes = gating.Unknown()
	}
	return caller
}

// ready returns the index of a replica that can serve caller now, or -1. The replicas that can take turns.
func (r *Router[P]) ready(caller gating.Caller, turn int) int {
	able := make([]int, 0, 8)
	for i, replica := range r.replicas {
		if replica.gate.Covers(caller) && replica.trusted() {
			able = append(able, i)
		}
	}
	if len(able) == 0 {
		return -1
	}
	return able[turn%len(able)]
}

// await returns the index of the first replica that completes a pass for caller in time, or -1.
func (r *Router[P]) await(ctx context.Context, caller gating.Caller, turn int) int {
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	passed, waits := make(chan int, len(r.replicas)), 0
	for n := range r.replicas {
		i := (turn + n) % len(r.replicas)
		if replica := r.replicas[i]; replica.prompt() {
			waits++
			go func() {
				// Nothing will do but a new pass, if only to learn that the replica is still there.
				if replica.awaitNewPass(ctx, caller.Clock) != nil {
					i = -1
				}
				passed <- i
			}()
		}
	}
	for range waits {
		if i := <-passed; i >= 0 {
			return i
		}
	}
	return r.ready(caller, turn)
}
