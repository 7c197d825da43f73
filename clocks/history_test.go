package clocks_test

import (
	"encoding/json"
	"math/big"
	"math/rand/v2"
	"slices"

	"github.com/hence/hence/clocks"
	"github.com/hence/hence/clocks/internal/clocktest"
)

const none = -1

// A step is one event. Steps are numbered by their place in the history.
type step struct {
	node     int
	previous int // the node's step before this one; for its first, that of its parent
	sent     int // the step whose message this one receives
	parent   int // the node that starts this one, at its first step
	leaver   int // a node that hands over to this one and leaves
}

// A history is a random run of a system, and the oracle for it. The oracle is
// reachability in the graph of steps, and uses no clock.
type history struct {
	seed      uint64
	steps     []step
	ancestors []*big.Int
}

// newHistory starts nodes one by one. With churn they also leave, and others take
// their places. Messages arrive late, out of order, twice or never.
func newHistory(seed uint64, nodes, length int, churn bool) history {
	rng := rand.New(rand.NewPCG(seed, 0))
	chatter := 0.1 + 0.7*rng.Float64()
	live, latest := []int{0}, []int{none}
	h := history{seed: seed}
	for i := range length {
		s := step{node: live[rng.IntN(len(live))], sent: none, parent: none, leaver: none}
		s.previous = latest[s.node]
		other := rng.IntN(len(live))
		switch {
		case i > 0 && len(live) < nodes && rng.IntN(2) == 0:
			s.parent, s.node = s.node, len(latest)
			live, latest = append(live, s.node), append(latest, none)
		case churn && live[other] != s.node && rng.IntN(10) == 0:
			s.leaver, s.sent = live[other], latest[live[other]]
			live = slices.Delete(live, other, other+1)
		case i > 0 && rng.Float64() < chatter:
			s.sent = i - 1 - rng.IntN(min(i, 20))
		}
		latest[s.node] = i

		reached := new(big.Int)
		for _, cause := range []int{s.previous, s.sent} {
			if cause != none {
				reached.Or(reached, h.ancestors[cause]).SetBit(reached, cause, 1)
			}
		}
		h.steps, h.ancestors = append(h.steps, s), append(h.ancestors, reached)
	}
	return h
}

func (h history) order(a, b int) clocks.Order {
	switch {
	case a == b:
		return clocks.Equal
	case h.ancestors[b].Bit(a) == 1:
		return clocks.Before
	case h.ancestors[a].Bit(b) == 1:
		return clocks.After
	}
	return clocks.Concurrent
}

// replay returns the timestamp of each step. start makes the clock of a node, given
// that of its parent, and leave, if not nil, hands a leaving clock over.
func replay[T any, C clocktest.Clock[T]](h history, start func(node int, parent C) C, leave func(leaver, heir C)) []T {
	var noParent C
	nodes := []C{start(0, noParent)}
	stamps := make([]T, len(h.steps))
	for i, s := range h.steps {
		cause := s.sent
		if s.parent != none {
			nodes, cause = append(nodes, start(s.node, nodes[s.parent])), s.previous
		}
		if s.leaver != none && leave != nil {
			leave(nodes[s.leaver], nodes[s.node])
		}
		if cause == none {
			stamps[i] = nodes[s.node].Now()
		} else {
			stamps[i] = clocktest.Must(nodes[s.node].Update(overTheWire(stamps[cause])))
		}
	}
	return stamps
}

func overTheWire[T any](sent T) (received T) {
	if err := json.Unmarshal(clocktest.Must(json.Marshal(sent)), &received); err != nil {
		panic(err)
	}
	return received
}
