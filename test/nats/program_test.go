package nats_test

import (
	"fmt"
	"maps"
	"math/rand/v2"
	"strings"

	"github.com/nats-io/nats.go"
)

// A program is a random use of nats.go. Its workers send at once, each on a subject
// of its own. Between its phases the sender's connection goes down and comes back.
type program struct {
	maxPayload  int
	maxMsgSize  int // the stream's, or 0
	longStamps  bool
	coreReader  string
	storeReader string
	toNobody    uint64     // messages on a subject with no subscriber
	phases      [][][]step // by phase and by worker
	outages     [][]step   // sent while the connection is down, before each later phase
}

// A step sends a batch of messages through one method.
type step struct {
	method string
	batch  []draft
}

type draft struct {
	subject     string
	header      nats.Header
	size        int
	id          string // for the option that sets Nats-Msg-Id
	wrongStream bool   // for the option that expects a stream
}

const programWorkers = 4

func pick[T any](r *rand.Rand, from ...T) T { return from[r.IntN(len(from))] }

func newProgram(seed uint64) program {
	r := rand.New(rand.NewPCG(seed, 0))
	p := program{
		maxPayload:  pick(r, 1<<10, 8<<10, maxPayload),
		longStamps:  r.IntN(2) == 0,
		coreReader:  pick(r, "Subscribe", "QueueSubscribe", "ChanSubscribe", "SubscribeSync"),
		storeReader: pick(r, "Consume", "Messages", "Fetch", "old Subscribe", "old ChanSubscribe"),
	}
	p.maxMsgSize = pick(r, 0, 0, p.maxPayload/2)
	buffered := []string{"Publish", "PublishMsg", "PublishRequest"}
	all := append([]string{"RespondMsg", "Request", "RequestMsgWithContext", "js.PublishMsg", "js.PublishMsgAsync", "old.PublishMsg", "old.PublishMsgAsync"}, buffered...)
	steps := func(n, worker int, methods []string) (steps []step) {
		for range n {
			s := step{method: pick(r, methods...)}
			for range pick(r, 1, 1, 5) {
				s.batch = append(s.batch, p.newDraft(r, s.method, worker))
			}
			steps = append(steps, s)
		}
		return steps
	}
	for phase := range 1 + r.IntN(3) {
		if phase > 0 {
			p.outages = append(p.outages, steps(3, r.IntN(programWorkers), buffered))
		}
		var workers [][]step
		for worker := range programWorkers {
			workers = append(workers, steps(8, worker, all))
		}
		p.phases = append(p.phases, workers)
	}
	return p
}

func (p *program) newDraft(r *rand.Rand, method string, worker int) draft {
	d := draft{subject: fmt.Sprint("in.", worker)}
	if r.IntN(20) == 0 {
		d.subject = pick(r, "nobody.listens", "not valid")
		p.toNobody++
	}
	if strings.Contains(method, "Msg") {
		d.header = pick(r, nil, nats.Header{}, nats.Header{"Order": {"1", "2"}, "order": {""}},
			nats.Header{"Large": {strings.Repeat("v", pick(r, 200, 64<<10-r.IntN(200)))}})
	}
	wire := nats.Msg{Header: nats.Header{}}
	maps.Copy(wire.Header, d.header)
	if strings.Contains(method, ".") {
		if r.IntN(2) == 0 {
			d.id = fmt.Sprint(worker, "-", r.IntN(20), strings.Repeat("i", pick(r, 0, 300)))
			wire.Header.Set(nats.MsgIdHdr, d.id)
		}
		if d.wrongStream = r.IntN(10) == 0; d.wrongStream {
			wire.Header.Set(nats.ExpectedStreamHdr, "other")
		}
	}
	limit := pick(r, 0, 0, p.maxPayload, p.maxPayload-min(reserve, p.maxPayload/4), p.maxMsgSize)
	d.size = max(0, limit-wire.Size()+pick(r, 0, 1, -1, r.IntN(300), -r.IntN(300)))
	// A stream with a raised limit may take what the bare one refuses.
	if over := d.size + wire.Size() - p.maxMsgSize; p.maxMsgSize > 0 && over > 0 && over <= mostAdded {
		d.size += mostAdded
	}
	return d
}
