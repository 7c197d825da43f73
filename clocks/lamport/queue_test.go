package lamport_test

import (
	"encoding/json"
	"errors"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/hence/hence/clocks"
	"github.com/hence/hence/clocks/internal/clocktest"
	"github.com/hence/hence/clocks/lamport"
	"github.com/hence/hence/hlc"
)

// newGroup returns the queues of nodes 1 to n.
func newGroup[T any](n int, opts ...lamport.QueueOption) []*lamport.Queue[T] {
	var members []hlc.NodeID
	for i := range n {
		members = append(members, hlc.NodeID(i+1))
	}
	var queues []*lamport.Queue[T]
	for _, node := range members {
		queues = append(queues, lamport.NewQueue[T](lamport.New(node), members, opts...))
	}
	return queues
}

// A network has a FIFO link from each member to each, itself included, as a broker has.
type network struct {
	queues    []*lamport.Queue[int]
	links     [][]lamport.Message[int] // from*len(queues) + to
	delivered [][]lamport.Message[int]
}

func (n *network) send(from int, m lamport.Message[int]) {
	for to := range n.queues {
		link := from*len(n.queues) + to
		n.links[link] = append(n.links[link], m)
	}
}

// carry offers the first message of a link, and leaves it there if it is to come again.
func (n *network) carry(t *testing.T, link int, again bool) {
	t.Helper()
	to := link % len(n.queues)
	if len(n.links[link]) > 0 {
		ack, err := n.queues[to].Receive(n.links[link][0])
		if err != nil && !errors.Is(err, lamport.ErrFull) {
			t.Fatal(err)
		}
		if err == nil && !again {
			n.links[link] = n.links[link][1:]
		}
		if ack != nil {
			n.send(to, *ack)
		}
	}
	for m, ok := n.queues[to].Next(); ok; m, ok = n.queues[to].Next() {
		n.delivered[to] = append(n.delivered[to], m)
	}
}

func TestAllMembersDeliverTheSameSequence(t *testing.T) {
	const values = 40
	for seed := range uint64(100) {
		rng := rand.New(rand.NewPCG(seed, 0))
		size := 1 + int(seed%5)
		n := network{
			queues:    newGroup[int](size, lamport.WithMaxPending(1+rng.IntN(10))),
			links:     make([][]lamport.Message[int], size*size),
			delivered: make([][]lamport.Message[int], size),
		}
		speed := make([]float64, len(n.links))
		for link := range speed {
			speed[link] = 0.05 + rng.Float64()
		}
		unfinished := func(got []lamport.Message[int]) bool { return len(got) < values }
		for sent, steps := 0, 0; slices.ContainsFunc(n.delivered, unfinished); steps++ {
			if steps > 1_000_000 {
				t.Fatalf("seed %d: stalled, waiting for %v", seed, n.queues[0].WaitingFor())
			}
			if from := rng.IntN(size); sent < values && rng.IntN(8) == 0 {
				if m, err := n.queues[from].Broadcast(sent); err == nil {
					n.send(from, m)
					sent++
				}
			}
			if link := rng.IntN(len(n.links)); rng.Float64() < speed[link] {
				n.carry(t, link, rng.IntN(10) == 0)
			}
		}
		for i, got := range n.delivered {
			if !slices.Equal(got, n.delivered[0]) || len(got) != values || n.queues[i].Len() != 0 {
				t.Fatalf("seed %d: member %d delivered\n%v, and the first\n%v", seed, i+1, got, n.delivered[0])
			}
			for j := 1; j < len(got); j++ {
				if !got[j-1].Timestamp.Before(got[j].Timestamp) {
					t.Fatalf("seed %d: %v was delivered before %v", seed, got[j-1], got[j])
				}
			}
		}
	}
}

func TestStalledQueueNamesTheSilentMember(t *testing.T) {
	q := newGroup[string](3, lamport.WithMaxPending(1))
	m := clocktest.Must(q[0].Broadcast("hello"))
	for i, want := range [][]hlc.NodeID{{2, 3}, {3}} {
		if _, ready := q[0].Next(); ready || !slices.Equal(q[0].WaitingFor(), want) {
			t.Fatalf("ready: %v, waiting for %v, want %v", ready, q[0].WaitingFor(), want)
		}
		_, err := q[0].Broadcast("more")
		clocktest.Refused(t, "Broadcast", err, lamport.ErrFull)
		clocktest.Must(q[0].Receive(*clocktest.Must(q[i+1].Receive(m))))
	}
	if got, ready := q[0].Next(); !ready || got != m || q[0].WaitingFor() != nil {
		t.Errorf("got %v, %v", got, ready)
	}
}

func TestBrokenAssumptionsAreErrors(t *testing.T) {
	q := newGroup[string](2)
	first, second := clocktest.Must(q[0].Broadcast("first")), clocktest.Must(q[0].Broadcast("second"))
	clocktest.Must(q[1].Receive(first))

	message := func(count uint64, from hlc.NodeID, seq uint64) lamport.Message[string] {
		return lamport.Message[string]{Timestamp: lamport.NewTimestamp(count, from), Seq: seq}
	}
	for what, c := range map[string]struct {
		m    lamport.Message[string]
		want error
	}{
		"stranger":   {message(5, 9, 1), lamport.ErrNotMember},
		"gap":        {message(5, 1, 3), lamport.ErrOutOfOrder},
		"no seq":     {message(1, 1, 0), lamport.ErrOutOfOrder},
		"restart":    {message(5, 1, 1), lamport.ErrOutOfOrder},
		"going back": {message(1, 1, 2), lamport.ErrOutOfOrder},
		"shared id":  {message(5, 2, 2), lamport.ErrOutOfOrder},
		"forged":     {message(1<<64-1, 1, 2), clocks.ErrTooFarAhead},
	} {
		_, err := q[1].Receive(c.m)
		clocktest.Refused(t, what, err, c.want)
	}
	if _, err := q[1].Receive(second); err != nil || q[1].Len() != 2 {
		t.Errorf("after the refusals: %v, with %d queued", err, q[1].Len())
	}
}

func TestSenselessGroups(t *testing.T) {
	clocktest.Panics(t, "nil clock", func() { lamport.NewQueue[int](nil, []hlc.NodeID{1}) })
	clocktest.Panics(t, "not listed", func() { lamport.NewQueue[int](lamport.New(1), []hlc.NodeID{2}) })
	clocktest.Panics(t, "listed twice", func() { lamport.NewQueue[int](lamport.New(1), []hlc.NodeID{1, 1}) })
	clocktest.Panics(t, "no room", func() { lamport.WithMaxPending(0) })
}

func TestGoldenMessages(t *testing.T) {
	q := newGroup[string](2)
	m := clocktest.Must(q[0].Broadcast("hello"))
	clocktest.Golden(t, "messages.jsonl", m, *clocktest.Must(q[1].Receive(m)))
}

type money struct {
	Cents    int
	Currency string
}

func (m money) IsZero() bool { return m.Cents == 0 }

func TestValueThatCallsItselfZeroArrivesWhole(t *testing.T) {
	sent := clocktest.Must(newGroup[money](2)[0].Broadcast(money{0, "EUR"}))
	var got lamport.Message[money]
	if err := json.Unmarshal(clocktest.Must(json.Marshal(sent)), &got); err != nil || got != sent {
		t.Errorf("sent %v, and got %v, %v", sent, got, err)
	}
}
