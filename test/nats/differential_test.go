package nats_test

import (
	"flag"
	"fmt"
	"hash/crc32"
	"maps"
	"sync"
	"testing"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/hence/hence/examples/embedded/natsd"
	"github.com/hence/hence/hlc"
)

var programs = flag.Uint64("programs", 12, "how many random programs to run bare and wrapped")

// Each program runs bare and wrapped. The errors, what a core subscriber gets and
// what the stream stores must be the same, in the same order. The docs list each
// difference that is allowed:
//
//   - A message has an hlc header, or else the sender has counted it as unstamped.
//   - Publish options do not write into the caller's header.
//   - Messages reach a channel a moment later.
//   - Limits on the sum of bytes are reached sooner. These programs stay far below them.
func TestRandomProgramsBehaveAsOnTheBareClient(t *testing.T) {
	for seed := range *programs {
		t.Run(fmt.Sprint("seed ", seed), func(t *testing.T) {
			p := newProgram(seed)
			bare, wrapped := p.run(t, false), p.run(t, true)
			if len(bare) < 3*programWorkers || len(wrapped) != len(bare) {
				t.Fatalf("%d logs bare and %d wrapped", len(bare), len(wrapped))
			}
			for log, want := range bare {
				got := append(wrapped[log], "the end")
				for i, line := range append(want, "the end") {
					if got[i] != line {
						t.Errorf("%s, line %d:\nbare:    %.300s\nwrapped: %.300s", log, i, line, got[i])
						break
					}
				}
			}
		})
	}
}

// A transcript holds the logs of one run.
type transcript struct {
	mu        sync.Mutex
	logs      map[string][]string
	ends      int    // last messages seen
	unstamped uint64 // messages that the core subscriber got without a stamp
}

func (tr *transcript) add(log, line string) {
	tr.mu.Lock()
	defer tr.mu.Unlock()
	tr.logs[log] = append(tr.logs[log], line)
}

func (tr *transcript) arrived(at, subject string, header nats.Header, data []byte) {
	others := maps.Clone(header)
	delete(others, hlc.Header)
	tr.add(at+" "+subject, fmt.Sprint(len(data), crc32.ChecksumIEEE(data), others))
	tr.mu.Lock()
	defer tr.mu.Unlock()
	if at == "core" && header[hlc.Header] == nil {
		tr.unstamped++
	}
	if subject == "in.end" {
		tr.ends++
	}
}

func (p program) run(t *testing.T, wrapped bool) map[string][]string {
	s := must(natsd.Start(func(o *server.Options) { o.MaxPayload = int32(p.maxPayload) }))
	t.Cleanup(func() { check(t, s.Close()) })
	var network gate
	from := newPeer(connect(t, s, nats.SetCustomDialer(&network)), newClock(0))
	if p.longStamps {
		from = newPeer(from.conn.Conn, longStampClock(t))
	}
	to := newPeer(connect(t, s), newClock(0))
	stream, name := newStream(t, to.js, func(c *jetstream.StreamConfig) {
		c.Subjects, c.MaxMsgSize = []string{"in.*"}, int32(p.maxMsgSize)
	})
	tr, sender, reader := &transcript{logs: map[string][]string{}}, newClient(from, wrapped), newClient(to, wrapped)
	reader.readCore(t, p.coreReader, tr)
	reader.readStore(t, p.storeReader, name, tr)
	check(t, to.conn.FlushTimeout(patience))

	for i, workers := range p.phases {
		if i > 0 {
			// These would fail a later future, on hearing of the outage late.
			sender.js.CleanupPublisher()
			sender.old.CleanupPublisher()
			network.shut.Store(true)
			dials := network.refused.Load()
			check(t, from.conn.ForceReconnect())
			eventually(t, "the sender buffers", func() bool { return network.refused.Load() > dials })
			sender.perform(t, "outage", p.outages[i-1], tr)
			network.shut.Store(false)
			eventually(t, "the sender is back", from.conn.IsConnected)
		}
		var wg sync.WaitGroup
		for worker, steps := range workers {
			wg.Go(func() { sender.perform(t, fmt.Sprint("worker ", worker), steps, tr) })
		}
		wg.Wait()
		check(t, from.conn.FlushTimeout(patience))
	}
	must(sender.js.Publish(t.Context(), "in.end", nil))
	eventually(t, "both readers are done", func() bool { tr.mu.Lock(); defer tr.mu.Unlock(); return tr.ends == 2 })
	tr.add("stream", fmt.Sprint(must(stream.Info(t.Context())).State.Msgs))
	// The sender also counts those that it sent to nobody.
	if counted := from.clock.Stats().Unstamped; wrapped && (counted < tr.unstamped || counted > tr.unstamped+p.toNobody) {
		t.Errorf("%d messages arrived unstamped, and %d were counted", tr.unstamped, counted)
	}
	return tr.logs
}
