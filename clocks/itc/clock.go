// Package itc provides interval tree clocks (Almeida, Baquero and Fonte, 2008).
// Like vector clocks they tell exactly whether two events were concurrent, but
// members need no names, and the clock shrinks again when members leave.
//
// Members divide one interval between them. The first member calls [Seed]. Each
// further one passes to [New] a [Share] that any member has made with
// [Clock.Fork]. One that leaves calls [Clock.Retire], and any other takes its share
// back with [Clock.Join]. The paper's event is [Clock.Now], its peek is
// [Clock.Peek], and its join with a message, followed by an event, is [Clock.Update].
package itc

import (
	"errors"
	"fmt"
	"sync"

	"github.com/hence/hence/clocks"
	"github.com/hence/hence/clocks/internal/counter"
)

const (
	maxDepth    = 4096
	maxBranches = 16384
)

var (
	errRetired   = errors.New("itc: the clock is retired; call Retire only after its last use")
	errZeroShare = errors.New("itc: the share is empty; get one from Fork or Retire")
	errOverlap   = errors.New("itc: the share overlaps the clock's own; use each share once, and Seed once in the whole system")
)

// A Timestamp is the history known at one event. It is immutable.
// The zero Timestamp knows of no event and is before all others.
type Timestamp struct {
	_    [0]func() // == would compare addresses, so it must not compile; use Compare
	tree *event
}

// Compare reports how t stands to u. Both must descend from the same [Seed].
func (t Timestamp) Compare(u Timestamp) clocks.Order {
	a, b := t.events(), u.events()
	return counter.Order(exceeds(b, a), exceeds(a, b))
}

// IsZero reports whether t knows of no event.
func (t Timestamp) IsZero() bool { return t.events().high == 0 }

func (t Timestamp) events() *event {
	if t.tree == nil {
		return flat(0)
	}
	return t.tree
}

// A Share is the right to record events, with the history known so far, on its way
// from one member to another. Use it exactly once, in [New] or [Clock.Join].
// Used twice, it makes concurrent events look ordered. Lost, as in a crash, it
// does no harm to the order, but timestamps can no longer shrink all the way.
type Share struct {
	id     *id
	events *event
}

// check leaves room for the nodes that ticks may add, at most one for each node of
// the id. So Now, which cannot fail, never makes a timestamp too large to decode.
func (s Share) check() error {
	switch {
	case s.id == nil:
		return errZeroShare
	case s.id.depth > maxDepth:
		return fmt.Errorf("%w: itc share more than %d forks deep; fork from other members too, or join the shares of those that left",
			clocks.ErrTooLarge, maxDepth)
	case s.id.size+s.events.size > maxBranches:
		return fmt.Errorf("%w: itc clock of more than %d branches; join the shares of members that left",
			clocks.ErrTooLarge, maxBranches)
	}
	return counter.Check(s.events.high)
}

// A Clock gives a [Timestamp] to each event of one member. It is safe for
// concurrent use.
type Clock struct {
	mu  sync.Mutex
	own Share // its id is nil once retired
}

// Seed returns the first clock of a system. Call it once in the whole system, not
// once in each process: timestamps that descend from two seeds compare wrongly.
func Seed() *Clock { return &Clock{own: Share{wholeID(), flat(0)}} }

// New returns a clock that owns share. It fails if the share is empty, past the
// limits of [Clock.Update], or has a forged counter.
func New(share Share) (*Clock, error) {
	if err := share.check(); err != nil {
		return nil, err
	}
	return &Clock{own: share}, nil
}

// Now records a local event or a send, and returns its timestamp.
// It panics after [Clock.Retire].
func (c *Clock) Now() Timestamp {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.own.id == nil {
		panic(errRetired)
	}
	c.own.events = tick(c.own.id, c.own.events)
	return Timestamp{tree: c.own.events}
}

// Update records the receipt of remote, and returns the timestamp of that event.
// It fails with clocks.ErrTooFarAhead on a forged counter, and with
// clocks.ErrTooLarge if the clock's trees would pass 16,384 branches. On error the
// clock is untouched.
func (c *Clock) Update(remote Timestamp) (Timestamp, error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if err := c.absorb(nil, remote.events()); err != nil {
		return Timestamp{}, err
	}
	c.own.events = tick(c.own.id, c.own.events)
	return Timestamp{tree: c.own.events}, nil
}

// Peek returns the history known so far, without recording an event.
func (c *Clock) Peek() Timestamp {
	c.mu.Lock()
	defer c.mu.Unlock()
	return Timestamp{tree: c.own.events}
}

// Fork gives up a part of the clock's share, for a new member. It fails with
// clocks.ErrTooLarge once the share has been halved 4,096 times.
func (c *Clock) Fork() (Share, error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.own.id == nil {
		return Share{}, errRetired
	}
	keep, give := c.own.id.split()
	kept, given := Share{keep, c.own.events}, Share{give, c.own.events}
	if err := given.check(); err != nil {
		return Share{}, err
	}
	c.own = kept
	return given, nil
}

// Join takes over the share of a member that has left, with all that it knew.
// It fails as [Clock.Update] does, and if the share overlaps the clock's own, as
// when it is joined twice. On error the clock is untouched.
func (c *Clock) Join(share Share) error {
	if share.id == nil {
		return errZeroShare
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.absorb(share.id, share.events)
}

// Retire gives up the clock's whole share, for another member to join or for the
// next run of this process. From then on only Peek works, so stop the servers and
// consumers that use the clock first. A second call returns an empty share.
func (c *Clock) Retire() Share {
	c.mu.Lock()
	defer c.mu.Unlock()
	share := c.own
	c.own.id = nil
	return share
}

func (c *Clock) absorb(i *id, e *event) error {
	if c.own.id == nil {
		return errRetired
	}
	united, disjoint := sum(c.own.id, i)
	if !disjoint {
		return errOverlap
	}
	next := Share{united, join(c.own.events, e)}
	if err := next.check(); err != nil {
		return err
	}
	c.own = next
	return nil
}
