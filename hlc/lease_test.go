package hlc_test

import (
	"encoding/hex"
	"encoding/json"
	"os"
	"testing"
	"time"

	"github.com/hence/hence/hlc"
	"github.com/hence/hence/internal/backport/synctest"
)

const term = 5 * time.Minute

// age returns what follows the timestamp in the rig's next stamp.
func (r *rig) age() string { return r.Stamp()[47:] }

// tell has a peer send a stamp that is d ahead of the wall clock.
func (r *rig) tell(d time.Duration, extensions string) {
	r.Receive(r.ahead(d, peerNode).String() + extensions)
}

func TestLeaseKeepsPaceAndThenHeals(t *testing.T) {
	r := newRig()
	r.tell(margin, "")
	equal(t, "age on the wall clock", r.age(), "")
	r.tell(time.Minute+margin, "")
	start := time.Duration(0)
	for _, c := range []struct {
		at, skew, skewAge time.Duration
		age               string
		healing           bool
	}{
		{0, time.Minute, 0, "~a.0", false},
		{time.Millisecond, time.Minute, time.Millisecond, "~a.1", false},
		{term, time.Minute, term, "~a.300", false},
		{term + 2*time.Minute, 30 * time.Second, 7 * time.Minute, "~a.420", true},
		{term + 4*time.Minute, 0, 0, "", false},
		{24 * time.Hour, 0, 0, "", false},
	} {
		r.time.Advance(c.at - start)
		start = c.at
		if s := r.Stats(); s.Skew != c.skew || s.SkewAge != c.skewAge || s.Healing != c.healing || r.age() != c.age {
			t.Errorf("at %v: age %q, %+v", c.at, r.age(), s)
		}
	}
}

func TestWhatRenewsALease(t *testing.T) {
	const skew = time.Minute
	for name, c := range map[string]struct {
		gap        time.Duration
		extensions string
		want       string
	}{
		"level":                          {0, "", "~a.0"},
		"a little above":                 {margin, "~a.7", "~a.7"},
		"a little below":                 {-500 * time.Millisecond, "~a.7", "~a.8"},
		"too far below":                  {-501 * time.Millisecond, "", "~a.100"},
		"older":                          {0, "~a.200", "~a.100"},
		"older, and it rises":            {time.Second, "~a.200", "~a.200"},
		"older, and it rises a little":   {margin + 500*time.Millisecond, "~a.200", "~a.102"},
		"younger, and it rises a little": {margin + 500*time.Millisecond, "~a.7", "~a.7"},
	} {
		r := newRig()
		r.tell(skew+margin, "")
		r.time.Advance(100 * time.Second)
		r.tell(skew+c.gap, c.extensions)
		equal(t, name, r.age(), c.want)
	}

	r := newRig()
	r.tell(3*margin, "")
	r.time.Advance(100 * time.Second)
	r.tell(margin, "")
	r.Receive(r.Now().String())
	equal(t, "a stamp that agrees with our wall clock, and one of our own", r.age(), "~a.100")

	r = newRig()
	r.tell(skew+margin, "")
	r.time.Advance(term + 2*time.Minute)
	r.tell(skew/2+margin, "")
	r.time.Advance(term)
	equal(t, "renewed while healing", r.Stats().Skew, skew/2)
}

func TestARenewalGivesBackWhatACrystalMayGain(t *testing.T) {
	const ms = time.Millisecond
	for name, c := range map[string]struct{ after, gap, givenBack time.Duration }{
		"for the time that it adds": {200 * time.Second, 0, 50 * ms},
		"but not below the offer":   {200 * time.Second, 90 * ms, 10 * ms},
		"for one term at most":      {term + time.Minute, 0, 75 * ms},
	} {
		r := newRig()
		r.tell(time.Minute-ms, "") // a spare that must not take over again
		r.tell(time.Minute, "")
		r.time.Advance(c.after)
		before := r.Stats().Skew
		r.tell(before+c.gap, "")
		equal(t, name+": age", r.Stats().SkewAge, 0)
		equal(t, name, before-r.Stats().Skew, c.givenBack)
	}
}

func TestALeaseOutlivesAMomentInWhichTheWallClockIsAhead(t *testing.T) {
	r := newRig()
	r.tell(time.Minute+margin, "")
	r.time.Step(time.Hour)
	equal(t, "skew meanwhile", r.Stats().Skew, 0)
	r.time.Step(-time.Hour)
	equal(t, "skew", r.Stats().Skew, time.Minute)
}

// Nothing renews so small a lead, so its age would run out the leases of slower machines.
func TestTheWallClockVouchesForALeadWithinTheMargin(t *testing.T) {
	for lead, want := range map[time.Duration]string{margin: "", margin + time.Microsecond: "~a.201"} {
		r := newRig()
		r.tell(lead+margin, "~a.200")
		equal(t, "skew", r.Stats().Skew, lead)
		equal(t, "the age of an echo, which would renew its sender", r.age(), "~a.200")
		r.time.Advance(time.Second)
		equal(t, "age", r.age(), want)
	}
}

func TestAHealedLeaseDoesNotComeBack(t *testing.T) {
	r := newRig()
	r.tell(time.Minute+margin, "~a.300")
	r.time.Advance(4 * time.Minute)
	r.Now()
	r.time.Step(-time.Minute)
	equal(t, "skew once the wall clock is set back", r.Stats().Skew, 0)
}

func TestTwoNodesCannotKeepALeaseYoung(t *testing.T) {
	a, b := newRig(), newRig(hlc.WithNode(3))
	a.tell(time.Minute, "")
	for range 10 * time.Minute / (250 * time.Millisecond) {
		stamp := a.Stamp()
		a.time.Advance(250 * time.Millisecond)
		b.time.Advance(250 * time.Millisecond)
		b.Receive(stamp)
		a, b = b, a
	}
	equal(t, "skew", a.Stats().Skew+b.Stats().Skew, 0)
}

func TestUpdateStartsALeaseThatVouchesForNothing(t *testing.T) {
	r := newRig()
	mustUpdate(t, r.Clock, r.ahead(time.Minute+margin, peerNode))
	equal(t, "age", r.age(), "~a.9999")
	r.time.Advance(term)
	equal(t, "after one term", r.Stats().Skew, time.Minute)
	mustUpdate(t, r.Clock, r.ahead(2*time.Minute+margin, peerNode))
	r.time.Advance(4 * time.Minute)
	equal(t, "raised, but not renewed", r.Stats().Skew, time.Minute)

	r = newRig()
	mustUpdate(t, r.Clock, r.ahead(time.Minute+margin, peerNode))
	r.tell(time.Minute, "~a.9999")
	r.time.Advance(4 * time.Minute)
	equal(t, "once a stamp has told the age", r.Stats().Skew, 0)
}

func TestAClockThatStandsAheadVouchesForNothing(t *testing.T) {
	for name, opts := range map[string][]hlc.Option{"default": nil, "coarse": {hlc.WithCoarseTime(time.Millisecond)}} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				r := newRig(opts...)
				defer r.Close()
				equal(t, "before", r.age(), "")
				r.time.Step(-time.Minute)
				time.Sleep(2 * time.Millisecond)
				equal(t, "standing", r.age(), "~a.9999")
				r.time.Advance(time.Minute)
				equal(t, "caught up with", r.age(), "")
				r.tell(time.Minute, "~a.3")
				equal(t, "on learned time", r.age(), "~a.3")
			})
		})
	}
}

func TestLearnedTimeIsCutToTheLimitForGood(t *testing.T) {
	r := newRig()
	r.tell(time.Minute, "")
	r.time.Step(-8 * time.Hour)
	r.Now()
	r.time.Advance(term + 4*limit)
	equal(t, "skew", r.Stats().Skew, 0)

	r = newRig()
	r.tell(time.Minute, "")
	r.tell(2*time.Minute, "~a.9999")
	r.time.Step(-8 * time.Hour)
	r.Now()
	r.time.Advance(4 * time.Minute)
	equal(t, "skew, with a spare that was past the limit too", r.Stats().Skew, limit-time.Minute)
}

func TestLimitIsMeasuredFromTheHighestWallClockThatIssued(t *testing.T) {
	const jump = 8 * time.Hour
	for _, issued := range []bool{true, false} {
		r := newRig()
		r.time.Step(jump)
		if r.Stats(); issued {
			r.Now()
		} else {
			r.Peek()
		}
		r.time.Step(-jump)
		equal(t, "accepted", r.Receive(at(jump+limit).String()).Err == nil, issued)
		equal(t, "a step further is refused", r.Receive(at(jump+limit+time.Millisecond).String()).Err != nil, true)
		equal(t, "skew", r.Stats().Skew, 0)
	}
}

func TestLearningAndRenewingDoNotAllocate(t *testing.T) {
	r := newRig(quiet)
	var stamps []string
	for i := range 200 {
		stamps = append(stamps, at(time.Minute+time.Duration(i*1000+i/2*150)*time.Millisecond).String()+"~a.1")
	}
	buffer := make([]byte, 0, 64)
	equal(t, "allocations", testing.AllocsPerRun(len(stamps)-1, func() {
		r.Receive(stamps[0])
		r.time.Advance(time.Second)
		stamps, buffer = stamps[1:], r.AppendStamp(buffer[:0])
	}), 0)
}

func TestAgeVectors(t *testing.T) {
	var vectors struct {
		KeyHex string `json:"key_hex"`
		Text   string
		Read   []struct {
			Stamp  string
			Age    int
			Signed bool
		}
		Written []struct {
			AgeMillis     int `json:"age_ms"`
			Plain, Signed string
		}
	}
	if err := json.Unmarshal(must(os.ReadFile("testdata/age-vectors.json")), &vectors); err != nil || len(vectors.Read) == 0 || len(vectors.Written) == 0 {
		t.Fatal("no vectors: ", err)
	}
	keys, ts := must(hlc.NewKeyring(must(hex.DecodeString(vectors.KeyHex)))), hlc.MustParse(vectors.Text)
	for _, v := range vectors.Read {
		r := newRig()
		r.time.Step(-time.Minute)
		equal(t, v.Stamp, r.Receive(v.Stamp).Remote, ts)
		equal(t, v.Stamp, r.Stats().SkewAge, time.Duration(v.Age)*time.Second)
		_, err := keys.Verify(v.Stamp)
		equal(t, v.Stamp+" verifies", err == nil, v.Signed)
	}
	for _, v := range vectors.Written {
		for want, opts := range map[string][]hlc.Option{v.Plain: nil, v.Signed: {hlc.WithKeyring(keys), hlc.WithUnsignedAccepted()}} {
			age := time.Duration(v.AgeMillis) * time.Millisecond
			r := newRig(append(opts, hlc.WithNode(ts.Node()), hlc.WithSkewMargin(0), hlc.WithSkewDecay(0))...)
			r.time.Step(-time.Minute - age)
			r.Receive(hlc.NewTimestamp(ts.Time().Add(-age).UnixNano(), peerNode).String())
			r.time.Advance(age)
			for r.Now().UnixNano() < ts.UnixNano()-1 {
				continue
			}
			equal(t, "stamp", r.Stamp(), want)
		}
	}
}

func TestALeaseSlowsOnlyToAYoungerOne(t *testing.T) {
	for name, order := range map[string][]int{"heard before": {0, 1}, "heard after": {1, 0}} {
		r := newRig()
		for _, i := range order {
			r.tell(time.Minute+margin+time.Duration(i)*10*time.Second, []string{"~a.10", "~a.9999"}[i])
		}
		r.time.Advance(20 * time.Second)
		equal(t, name+", on the way", r.Stats().Skew, 65*time.Second)
		r.time.Advance(4 * time.Minute)
		equal(t, name, r.Stats().Skew, time.Minute)
		equal(t, name, r.age(), "~a.270")
		r.time.Advance(term)
		equal(t, name+", in the end", r.Stats().Skew, 0)
	}
}

func TestTheSpareIsTheLeaseThatLastsLongest(t *testing.T) {
	for name, order := range map[string][]int{"heard before": {0, 1, 2}, "heard after": {1, 0, 2}, "replaced": {0, 2, 1}, "raised again": {0, 2, 3}} {
		r := newRig()
		for _, i := range order {
			r.tell(time.Duration([]int{60, 10, 70, 80}[i])*time.Second+margin, []string{"~a.30", "", "~a.9999", "~a.9999"}[i])
		}
		r.time.Advance(4 * time.Minute)
		equal(t, name, r.Stats().Skew, time.Minute)
	}
}
