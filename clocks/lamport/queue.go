package lamport

import (
	"errors"
	"fmt"
	"slices"

	"github.com/hence/hence/hlc"
)

// A [Queue] wraps these errors. None of them changes its state.
var (
	// ErrNotMember means that a message comes from outside the group.
	ErrNotMember = errors.New("lamport: not a member")

	// ErrOutOfOrder means that a link has lost or reordered a message, or that its
	// sender has restarted.
	ErrOutOfOrder = errors.New("lamport: message out of order")

	// ErrFull means that too many messages of one member are undelivered. Try again
	// after [Queue.Next] has delivered some.
	ErrFull = errors.New("lamport: queue full")
)

// A Message is what members of a group send each other: a value, or an
// acknowledgement. It encodes as JSON if T does, its zero value included.
type Message[T any] struct {
	Timestamp Timestamp `json:"timestamp"` // its Node is the sender
	Seq       uint64    `json:"seq"`       // counts the sender's messages, from 1
	Ack       bool      `json:"ack,omitzero"`
	Value     T         `json:"value"` // always written: a T whose IsZero is true may still hold data
}

// A Queue is one member's end of a totally ordered broadcast: all members deliver
// the same values in the same order, which is that of their timestamps. A value is
// delivered once every other member has acknowledged it, by an acknowledgement or by
// any later message, since nothing earlier can arrive after that.
//
// It is a state machine with no transport, goroutine or timer. Send each message that
// Broadcast or Receive returns to all other members, in the order returned, and call
// Next after each. It is not safe for concurrent use, because the sending belongs
// under the same lock. It assumes that:
//
//   - Links are FIFO and lose nothing. A repeat is ignored, and a gap is an error.
//   - Members are fixed, and none restarts. One silent member stalls the whole
//     group, and [Queue.WaitingFor] names it. To change members, start a new group.
//
// Among n members, a broadcast costs up to n-1 acknowledgements, each sent to all.
type Queue[T any] struct {
	clock      *Clock
	members    []*member[T] // sorted by node
	self       *member[T]
	maxPending int
}

type member[T any] struct {
	node    hlc.NodeID
	seq     uint64       // of its latest message
	latest  Timestamp    // of its latest message
	pending []Message[T] // in timestamp order, because links are FIFO
}

// A QueueOption configures a [Queue].
type QueueOption func(*queueConfig)

type queueConfig struct{ maxPending int }

// WithMaxPending sets how many undelivered messages of each member a queue holds
// before it returns [ErrFull]. The default is 10,000. It panics unless n is positive.
func WithMaxPending(n int) QueueOption {
	if n < 1 {
		panic("lamport.WithMaxPending: n must be at least 1")
	}
	return func(c *queueConfig) { c.maxPending = n }
}

// NewQueue returns the queue of the member that owns clock. Every member passes
// the same members, in any order. It panics unless they include the clock's node
// and are all different.
func NewQueue[T any](clock *Clock, members []hlc.NodeID, opts ...QueueOption) *Queue[T] {
	if clock == nil {
		panic("lamport.NewQueue: the clock is nil; make one with lamport.New")
	}
	cfg := queueConfig{maxPending: 10_000}
	for _, opt := range opts {
		opt(&cfg)
	}
	q := &Queue[T]{clock: clock, maxPending: cfg.maxPending}
	for _, node := range slices.Sorted(slices.Values(members)) {
		if q.member(node) != nil {
			panic(fmt.Sprintf("lamport.NewQueue: member %v is listed twice; give each member its own id", node))
		}
		q.members = append(q.members, &member[T]{node: node})
	}
	if q.self = q.member(clock.node); q.self == nil {
		panic(fmt.Sprintf("lamport.NewQueue: the clock's node %v is not among the members; list it too", clock.node))
	}
	return q
}

// Broadcast queues value, and returns the message to send to all other members.
// It fails only with [ErrFull].
func (q *Queue[T]) Broadcast(value T) (Message[T], error) {
	if err := q.checkRoom(q.self); err != nil {
		return Message[T]{}, err
	}
	m := Message[T]{Timestamp: q.clock.Now(), Seq: q.self.seq + 1, Value: value}
	q.self.record(m)
	return m, nil
}

// Receive takes a message from the network. If ack is not nil, send it to all other
// members. Repeats are ignored, and so are the member's own messages, which a
// broker may echo. After an error the same message may be offered again.
func (q *Queue[T]) Receive(m Message[T]) (ack *Message[T], err error) {
	from := q.member(m.Timestamp.node)
	switch {
	case from == nil:
		return nil, fmt.Errorf("%w: %v; give all members the same list", ErrNotMember, m.Timestamp.node)
	case m.Seq > 0 && m.Seq <= from.seq && !m.Timestamp.After(from.latest):
		return nil, nil
	case from == q.self:
		return nil, fmt.Errorf("%w: this queue never sent message %d of %v; give each member its own id, and start a new group after a restart",
			ErrOutOfOrder, m.Seq, from.node)
	case m.Seq != from.seq+1 || !m.Timestamp.After(from.latest):
		return nil, fmt.Errorf("%w: got message %d of %v at count %d, expected message %d after count %d; links must be FIFO and lose nothing",
			ErrOutOfOrder, m.Seq, from.node, m.Timestamp.counter, from.seq+1, from.latest.counter)
	case !m.Ack:
		if err := q.checkRoom(from); err != nil {
			return nil, err
		}
	}
	now, err := q.clock.Update(m.Timestamp)
	if err != nil {
		return nil, err
	}
	from.record(m)
	if m.Ack || q.self.latest.After(m.Timestamp) {
		return nil, nil // a later message of ours is on its way, and says the same
	}
	ack = &Message[T]{Timestamp: now, Seq: q.self.seq + 1, Ack: true}
	q.self.record(*ack)
	return ack, nil
}

// Next removes and returns the next message to deliver, if one is ready. Call it
// until it reports false. It never returns an acknowledgement.
func (q *Queue[T]) Next() (Message[T], bool) {
	head := q.head()
	if head == nil || slices.ContainsFunc(q.members, func(p *member[T]) bool { return q.awaits(p, head) }) {
		return Message[T]{}, false
	}
	m := head.pending[0]
	clear(head.pending[:1]) // let go of the value
	head.pending = head.pending[1:]
	return m, true
}

// WaitingFor returns the members that have yet to acknowledge the next message.
// It is empty if that message is ready, or there is none.
func (q *Queue[T]) WaitingFor() []hlc.NodeID {
	head := q.head()
	var nodes []hlc.NodeID
	for _, p := range q.members {
		if head != nil && q.awaits(p, head) {
			nodes = append(nodes, p.node)
		}
	}
	return nodes
}

// Len returns the number of undelivered messages.
func (q *Queue[T]) Len() int {
	n := 0
	for _, p := range q.members {
		n += len(p.pending)
	}
	return n
}

func (q *Queue[T]) member(node hlc.NodeID) *member[T] {
	for _, p := range q.members {
		if p.node == node {
			return p
		}
	}
	return nil
}

// head returns the sender of the earliest undelivered message, or nil.
func (q *Queue[T]) head() *member[T] {
	var head *member[T]
	for _, p := range q.members {
		if len(p.pending) > 0 && (head == nil || p.pending[0].Timestamp.Before(head.pending[0].Timestamp)) {
			head = p
		}
	}
	return head
}

// awaits reports whether p could still send something earlier than head's first message.
func (q *Queue[T]) awaits(p, head *member[T]) bool {
	return p != q.self && p.latest.Before(head.pending[0].Timestamp)
}

// checkRoom limits each member apart. One that the queue waits for has nothing
// pending, so its messages are never refused and a full queue can always drain.
func (q *Queue[T]) checkRoom(p *member[T]) error {
	if len(p.pending) < q.maxPending {
		return nil
	}
	return fmt.Errorf("%w: %d messages of %v are undelivered, waiting for %v; try again after Next has delivered some",
		ErrFull, len(p.pending), p.node, q.WaitingFor())
}

func (p *member[T]) record(m Message[T]) {
	p.seq, p.latest = m.Seq, m.Timestamp
	if !m.Ack {
		p.pending = append(p.pending, m)
	}
}
