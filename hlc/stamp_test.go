package hlc_test

import (
	"context"
	"errors"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/hence/hence/hlc"
	"github.com/hence/hence/internal/backport"
)

func TestReceive(t *testing.T) {
	low, high, future := at(time.Second), at(2*time.Second), at(time.Hour).String()
	l, h := low.String(), high.String()
	sixteen := slices.Repeat([]string{l}, 16)
	for name, c := range map[string]struct {
		values []string
		remote hlc.Timestamp
		err    error
	}{
		"none":                {},
		"empty":               {values: []string{"", " ", ",\t,"}},
		"one":                 {values: []string{l}, remote: low},
		"greatest":            {values: []string{l, h, l}, remote: high},
		"folded":              {values: []string{l + ", " + h + "~x.y ,," + l}, remote: high},
		"garbage":             {values: []string{"nonsense"}, err: hlc.ErrMalformed},
		"garbage, then good":  {values: []string{"nonsense," + l}, remote: low, err: hlc.ErrMalformed},
		"oversized":           {values: []string{h + "~" + strings.Repeat("x", 209)}, err: hlc.ErrMalformed},
		"oversized and good":  {values: []string{strings.Repeat("x", 4000) + "," + l}, remote: low, err: hlc.ErrMalformed},
		"huge":                {values: []string{strings.Repeat(" ", 1<<20), l}, remote: low, err: hlc.ErrMalformed},
		"future":              {values: []string{future}, err: hlc.ErrTooFarAhead},
		"future and good":     {values: []string{future, l}, remote: low, err: hlc.ErrTooFarAhead},
		"sixteen":             {values: sixteen, remote: low},
		"sixteen and a comma": {values: []string{strings.Join(sixteen, ",") + ","}, remote: low},
		"seventeen":           {values: append(sixteen[:16:16], h), remote: low, err: hlc.ErrMalformed},
		"seventeen folded":    {values: []string{strings.Join(sixteen, ",") + "," + h}, remote: low, err: hlc.ErrMalformed},
		"endless commas":      {values: []string{strings.Repeat(",", 1<<20) + h}, err: hlc.ErrMalformed},
	} {
		t.Run(name, func(t *testing.T) {
			r := newRig()
			got := r.ReceiveFrom("orders.new", c.values...)
			equal(t, "Remote", got.Remote, c.remote)
			if !errors.Is(got.Err, c.err) {
				t.Errorf("Err = %v, want %v", got.Err, c.err)
			}
			equal(t, "Local", got.Local, hlc.NewTimestamp(max(epoch.UnixNano(), c.remote.UnixNano()+1), ourNode))
			equal(t, "logged", strings.Contains(r.logged(), `refused" `) && strings.Contains(r.logged(), "orders.new"), c.err != nil)
		})
	}
}

func FuzzReceive(f *testing.F) {
	f.Add(at(0).String()+",x", at(time.Hour).String()+"~s.fa0cde5e.8b70026c0e394bc6fb13d7288944dcaf")
	keys := keyring(f, 'a')
	f.Fuzz(func(t *testing.T, a, b string) {
		r := newRig(quiet, hlc.WithKeyring(keys), hlc.WithUnsignedAccepted())
		got := r.Receive(a, b)
		if !got.Local.After(got.Remote) || since(got.Local) > limit+1 || r.Stats().Skew > limit {
			t.Fatalf("receipt %+v, skew %v", got, r.Stats().Skew)
		}
	})
}

func TestContext(t *testing.T) {
	type key struct{}
	parent, cancel := context.WithCancel(context.WithValue(t.Context(), key{}, "kept"))
	_, found := hlc.FromContext(parent)
	equal(t, "found in a plain context", found, false)

	want := newRig().Receive(at(0).String())
	ctx, stop := context.WithCancel(hlc.NewContext(parent, want))
	defer stop()
	got, _ := hlc.FromContext(ctx)
	equal(t, "Receipt", got, want)
	equal[any](t, "other value", ctx.Value(key{}), "kept")
	cancel()
	equal(t, "Err", ctx.Err(), context.Canceled)
}

func TestFollowCatchesASecondClock(t *testing.T) {
	inbound, outbound := newRig(), newRig(hlc.WithNode(3))
	receipt := inbound.Receive(at(time.Minute).String())
	ctx := hlc.NewContext(t.Context(), receipt)

	inbound.Adapter().Follow(ctx)
	outbound.Adapter().Follow(t.Context())
	equal(t, "false alarms", len(inbound.seen(hlc.Miswired))+len(outbound.seen(hlc.Miswired)), 0)

	outbound.Adapter().Follow(ctx)
	equal(t, "ordered", outbound.Now().After(receipt.Local), true)
	mentions(t, outbound.logged(), "one Clock per process")
}

// A clock reads and writes the stamps of its present minute by a short cut.
func TestTheShortCutAgreesWithParse(t *testing.T) {
	r := newRig(quiet)
	for _, pass := range []time.Duration{30 * time.Second, 30*time.Second - time.Millisecond, time.Millisecond, 11 * 24 * time.Hour} {
		r.time.Advance(pass)
		wall, _ := r.time.Read()
		equal(t, "Stamp", r.Stamp(), hlc.NewTimestamp(wall.UnixNano(), ourNode).String())
		valid := r.ahead(0, ourNode).String() // its own, which the table of peers never wants to see
		for i := range len(valid) {
			for c := range 256 {
				stamp := valid[:i] + string([]byte{byte(c)}) + valid[i+1:]
				if want, err := hlc.Parse(stamp); want.UnixNano() <= wall.UnixNano() {
					if got := r.Receive(stamp); got.Remote != want || (got.Err == nil) != (err == nil) {
						t.Fatalf("Receive(%q) = %+v; want %v, %v", stamp, got, want, err)
					}
				}
			}
		}
	}
}

func TestStampsAreWholeWhileMinutesTurn(t *testing.T) {
	r := newRig(quiet)
	var wg sync.WaitGroup
	for range 4 {
		backport.Go(&wg, func() {
			for range 20_000 {
				r.time.Advance(7 * time.Hour)
				before, stamp := r.Now(), r.Stamp()
				if got := r.Receive(stamp); got.Remote != hlc.MustParse(stamp) || !got.Remote.After(before) || !got.Local.After(got.Remote) {
					t.Errorf("%s came after %v, and gave %+v", stamp, before, got)
					return
				}
			}
		})
	}
	wg.Wait()
}
