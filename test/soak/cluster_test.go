package soak_test

import (
	"context"
	"flag"
	"fmt"
	"net/http"
	"net/http/cookiejar"
	"net/http/httptest"
	"os/exec"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/hence/hence/hlc"
	"github.com/hence/hence/hlc/catchup"
	"github.com/hence/hence/httpmw"
)

var wantedReads = flag.Int64("reads", 0, "repeat the round of faults on a cluster until this many writes were read back")

const (
	viewLag     = 100 * time.Millisecond // so that a gate which opens early is caught
	gateTimeout = 90 * time.Second       // longer than a fault and the recovery from it
	faultLength = 15 * time.Second       // longer than either broker takes to replace a leader
)

// A cluster is three brokers with one log, which a consumer applies to a view.
type cluster interface {
	// stages returns one for each instance of the service. Each reaches the brokers in its own way.
	stages() []catchup.Stage
	write(ctx context.Context, order string) error

	// Each fault strikes the log's leader of the moment.
	stepDown()
	pause() (resume func())
	cutOff() (mend func())
}

// A view has each order from viewLag after its write.
type view struct {
	orders  sync.Map
	stalled sync.RWMutex // locked while it applies nothing
}

func (v *view) apply(order []byte, written time.Time) {
	time.Sleep(time.Until(written.Add(viewLag)))
	v.stalled.RLock()
	defer v.stalled.RUnlock()
	v.orders.Store(string(order), true)
}

// A shop is the instances of a service, and its customers, who are plain browsers.
type shop struct {
	t         *testing.T
	instances []*httptest.Server
	client    *http.Client

	stored, fresh, stale, timedOut atomic.Int64
	longest                        atomic.Int64 // of the waits
	closed                         atomic.Bool  // no new customers come
	inside                         atomic.Int64 // customers
}

func openShop(t *testing.T, c cluster, v *view) *shop {
	s := &shop{t: t, client: &http.Client{Transport: &http.Transport{MaxIdleConnsPerHost: 64}}}
	t.Cleanup(s.client.CloseIdleConnections)
	for i, stage := range c.stages() {
		clock := hlc.New()
		gate := catchup.New(stage)
		if i%2 == 1 {
			gate = catchup.NewBounded(clock, time.Second, stage)
		}
		mux := http.NewServeMux()
		mux.HandleFunc("POST /{order}", func(w http.ResponseWriter, r *http.Request) {
			ctx, cancel := context.WithTimeout(r.Context(), time.Second)
			defer cancel()
			if c.write(ctx, r.PathValue("order")) != nil {
				w.WriteHeader(http.StatusServiceUnavailable)
			}
		})
		mux.Handle("GET /{order}", httpmw.CatchUp(gate, gateTimeout, s.behind)(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			if _, ok := v.orders.Load(r.PathValue("order")); !ok {
				http.NotFound(w, r)
			}
		})))
		server := httptest.NewServer(httpmw.Middleware(clock)(httpmw.RememberWrites(clock)(mux)))
		t.Cleanup(server.Close)
		s.instances = append(s.instances, server)
	}
	return s
}

func (s *shop) behind(w http.ResponseWriter, r *http.Request, _ http.Handler, err error) {
	s.t.Logf("%s: %v", r.URL, err)
	w.WriteHeader(http.StatusServiceUnavailable)
}

// visit places order n at one instance, and reads it back from the next.
func (s *shop) visit(n int) {
	browser := &http.Client{Transport: s.client.Transport, Jar: must(cookiejar.New(nil))}
	url := func(i int) string { return fmt.Sprintf("%s/%d", s.instances[i%len(s.instances)].URL, n) }
	resp := must(browser.Post(url(n), "", nil))
	if resp.Body.Close(); resp.StatusCode != http.StatusOK {
		return // nothing was promised
	}
	s.stored.Add(1)
	start := time.Now()
	resp = must(browser.Get(url(n + 1)))
	resp.Body.Close()
	took := time.Since(start)
	for longest := s.longest.Load(); int64(took) > longest && !s.longest.CompareAndSwap(longest, int64(took)); {
		longest = s.longest.Load()
	}
	switch {
	case resp.StatusCode == http.StatusOK:
		s.fresh.Add(1)
	case resp.StatusCode == http.StatusNotFound:
		s.stale.Add(1)
		s.t.Errorf("stale read of %s, after %v", url(n+1), took)
	case took < gateTimeout:
		s.t.Errorf("%s after only %v", resp.Status, took)
	default:
		s.timedOut.Add(1)
	}
}

// awaitReads returns once n more reads have come back.
func (s *shop) awaitReads(n int64) {
	s.t.Helper()
	target := s.fresh.Load() + n
	eventually(s.t, "reads come back", func() bool { return s.fresh.Load() >= target })
}

// trap is a fault at its worst. It strikes when the view has all that the leader has, so
// that the old leader goes on seeming caught up. The view then stalls, so that each read
// which a gate lets through on that leader's word is stale.
func (s *shop) trap(v *view, fault func() (end func())) {
	s.closed.Store(true)
	eventually(s.t, "all customers are served", func() bool { return s.inside.Load() == 0 })
	time.Sleep(5 * viewLag) // for writes that were stored but not confirmed
	v.stalled.Lock()
	defer v.stalled.Unlock()
	end := fault()
	s.closed.Store(false)
	before := s.stored.Load()
	time.Sleep(faultLength)
	s.t.Logf("%d orders were stored during a trap", s.stored.Load()-before)
	end()
	time.Sleep(time.Second)
}

func eventually(t *testing.T, what string, ok func() bool) {
	t.Helper()
	for deadline := time.Now().Add(2 * time.Minute); !ok(); time.Sleep(50 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("gave up waiting until %s", what)
		}
	}
}

// freeze stops a process until thaw is called, or the test ends.
func freeze(t *testing.T, pid string) (thaw func()) {
	must(0, exec.Command("kill", "-STOP", pid).Run())
	thaw = sync.OnceFunc(func() { must(0, exec.Command("kill", "-CONT", pid).Run()) })
	t.Cleanup(thaw)
	return thaw
}

func needReads(t *testing.T) {
	if *wantedReads == 0 {
		t.Skip("a round of faults takes a minute: pass -reads 1 for one")
	}
}

func soakCluster(t *testing.T, c cluster, v *view) {
	s := openShop(t, c, v)
	var customers sync.WaitGroup
	ctx, closeDoors := context.WithCancel(t.Context())
	defer customers.Wait()
	defer closeDoors()
	customers.Go(func() {
		for n, pace := 0, time.Tick(25*time.Millisecond); ctx.Err() == nil; n++ {
			if <-pace; !s.closed.Load() {
				s.inside.Add(1)
				customers.Go(func() { s.visit(n); s.inside.Add(-1) })
			}
		}
	})

	rounds := 0
	for s.awaitReads(50); s.fresh.Load() < *wantedReads || rounds == 0; rounds++ {
		for range 3 {
			c.stepDown()
			s.awaitReads(50)
		}
		for _, fault := range []func() func(){c.pause, c.cutOff} {
			if rounds%2 == 0 {
				s.trap(v, fault)
			} else {
				end, before := fault(), s.fresh.Load()
				time.Sleep(faultLength)
				t.Logf("%d reads came back during a fault", s.fresh.Load()-before)
				end()
			}
			s.awaitReads(100)
		}
	}
	closeDoors()
	customers.Wait()
	t.Logf("%d step-downs, %d pauses, %d cuts: %d fresh reads, %d stale, %d timed out; the longest wait was %v",
		3*rounds, rounds, rounds, s.fresh.Load(), s.stale.Load(), s.timedOut.Load(), time.Duration(s.longest.Load()).Round(time.Millisecond))
}
