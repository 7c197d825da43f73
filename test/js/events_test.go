package js

import (
	"errors"
	"fmt"
	"log/slog"
	"math/rand/v2"
	"strings"
	"time"

	"github.com/hence/hence/hlc"
)

// An event is one call on a clock, with what the machine's clocks read at the time.
type event struct {
	WallMilli    int64    `json:"wallMilli"`
	ElapsedMicro int64    `json:"elapsedMicro"`
	Call         string   `json:"call"`
	Values       []string `json:"values"`
}

// A script makes up events, and keeps what the Go clock returned for them.
type script struct {
	Options struct {
		Node             string `json:"node"`
		WithoutWallClock bool   `json:"withoutWallClock"`
	} `json:"options"`
	Events []event `json:"events"`

	results []string
	random  *rand.Rand
	clock   *hlc.Clock
	wall    time.Time
	elapsed time.Duration
	truth   time.Time // what a good peer's clock reads
}

const ownNode = hlc.NodeID(0xa1)

func newScript(seed uint64, withoutWallClock bool, events int) *script {
	start := time.Date(2026, 12, 21, 10, 15, 0, 0, time.UTC)
	s := &script{random: rand.New(rand.NewPCG(seed, 17)), wall: start, truth: start}
	s.Options.Node, s.Options.WithoutWallClock = ownNode.String(), withoutWallClock
	opts := []hlc.Option{hlc.WithNode(ownNode), hlc.WithSource(s), hlc.WithLogger(slog.New(slog.DiscardHandler))}
	if withoutWallClock {
		opts = append(opts, hlc.WithoutWallClock())
	}
	s.clock = hlc.New(opts...)
	for range events {
		s.passTime()
		s.call()
	}
	return s
}

// Read implements hlc.Source, as finely as JavaScript's clocks read.
func (s *script) Read() (time.Time, time.Duration) {
	return s.wall.Truncate(time.Millisecond), s.elapsed
}

func oneOf[T any](s *script, choices ...T) T { return choices[s.random.IntN(len(choices))] }

// span returns a duration at or just beside one of the algorithm's thresholds, or below one.
func (s *script) span() time.Duration {
	const ms = time.Millisecond
	d := oneOf(s, ms, 100*ms, 100*ms, 101*ms, 500*ms, time.Second, 10*time.Second, 150*time.Second, 5*time.Minute, 15*time.Minute, time.Hour, 3*time.Hour)
	if s.random.IntN(3) == 0 {
		return d + oneOf(s, -time.Microsecond, 0, 0, time.Microsecond)
	}
	return time.Duration(s.random.Int64N(int64(d))).Truncate(time.Microsecond)
}

func (s *script) passTime() {
	switch d, n := s.span(), s.random.IntN(40); {
	case n < 10: // events at one instant
	case n < 37:
		if n < 28 {
			d %= time.Second
		}
		s.wall, s.truth, s.elapsed = s.wall.Add(d), s.truth.Add(d), s.elapsed+d
	case n == 37: // a sleep, through which the monotonic clock stands still
		s.wall, s.truth = s.wall.Add(d), s.truth.Add(d)
	case n == 38:
		s.wall = s.wall.Add(oneOf(s, d, -d))
	default: // a repair
		s.wall = s.truth
	}
}

func (s *script) call() {
	e := event{WallMilli: s.wall.UnixMilli(), ElapsedMicro: s.elapsed.Microseconds()}
	var result string
	switch e.Call = oneOf(s, "now", "stamp", "stamp", "stamp", "receive", "receive", "receive", "receive", "update", "witness"); e.Call {
	case "now":
		result = s.clock.Now().String()
	case "stamp":
		result = s.clock.Stamp()
	case "receive":
		e.Values = s.header()
		receipt, remote := s.clock.Receive(e.Values...), "none"
		if !receipt.Remote.IsZero() {
			remote = receipt.Remote.String()
		}
		result = fmt.Sprint(remote, " ", receipt.Local, " ", code(receipt.Err))
	case "update", "witness":
		remote := s.timestamp()
		e.Values = []string{remote.String()}
		local, err := map[string]func(hlc.Timestamp) (hlc.Timestamp, error){"update": s.clock.Update, "witness": s.clock.Witness}[e.Call](remote)
		if result = local.String(); err != nil {
			result = code(err)
		}
	}
	s.Events, s.results = append(s.Events, e), append(s.results, result)
}

func code(err error) string {
	switch {
	case err == nil:
		return "ok"
	case errors.Is(err, hlc.ErrTooFarAhead):
		return "too-far-ahead"
	case errors.Is(err, hlc.ErrMalformed):
		return "malformed"
	}
	return err.Error()
}

// timestamp returns one that is near the true time, the wall clock or the clock itself.
func (s *script) timestamp() hlc.Timestamp {
	wall, _ := s.Read()
	own := s.clock.Peek().Time()
	d := s.span()
	at := oneOf(s, s.truth, wall, own, own).Add(oneOf(s, 0, d, -d, -d))
	if s.random.IntN(100) == 0 {
		at = oneOf(s, time.Unix(0, 0), time.Date(2200, 1, 1, 0, 0, 0, 0, time.UTC), time.Date(2262, 1, 1, 0, 0, 0, 0, time.UTC))
	}
	counter := oneOf(s, 0, 0, 1, 999, s.random.Int64N(1000))
	return hlc.NewTimestamp(max(at.UnixNano(), 0)+counter, oneOf(s, 1, 2, 2, 1<<64-1, ownNode))
}

func (s *script) header() []string {
	values := make([]string, oneOf(s, 0, 1, 1, 1, 1, 1, 1, 1, 2, 3))
	for i := range values {
		elements := make([]string, oneOf(s, 1, 1, 1, 1, 1, 1, 1, 1, 1, 2, 3, 15+s.random.IntN(4)))
		for j := range elements {
			elements[j] = s.timestamp().String() + s.age()
			if s.random.IntN(8) == 0 {
				elements[j] = s.damage(elements[j])
			}
		}
		values[i] = strings.Join(elements, oneOf(s, ",", ", ")) + oneOf(s, "", "", "", ",")
	}
	return values
}

func (s *script) age() string {
	if s.random.IntN(3) == 0 {
		return ""
	}
	return fmt.Sprint("~a.", oneOf(s, 0, 1, 2, 149, 150, 151, 299, 300, 301, 9999, s.random.IntN(400), s.random.IntN(9999)))
}

// damage returns a stamp that is odd, and may be malformed.
func (s *script) damage(stamp string) string {
	at := s.random.IntN(len(stamp))
	space := oneOf(s, " ", "\t", "\r\n", "\v", "\f", "\x00", "\u0085", "\u00a0", "\u2003", "\u3000", "\ufeff")
	padded := func(size int) string { return stamp + "~" + strings.Repeat("x", size-len(stamp)-1) }
	return oneOf(s,
		"", space, space+stamp, stamp+space, stamp[:at], stamp[at:], strings.ToUpper(stamp), strings.ToLower(stamp),
		stamp[:at]+oneOf(s, "x", "~", ",", " ", "-", "é")+stamp[at+1:],
		stamp[:5]+oneOf(s, "00-01", "02-29", "02-30", "04-31", "13-01", "01-00")+stamp[10:],
		stamp[:11]+oneOf(s, "24:00:00", "00:60:00", "00:00:60")+stamp[19:],
		oneOf(s, "0000", "0070", "1969", "2263", "9999")+stamp[4:],
		oneOf(s, "2262-04-11T23:47:16.854775807", "2262-04-11T23:47:16.854775808")+stamp[29:],
		stamp[:47]+oneOf(s, "~", "~~", "~x.1", "~A.7", "~a.", "~a.1x", "~a.00001", "~s.0", "~\n")+stamp[47:],
		" "+padded(256)+" ", padded(257),
		padded(255)+"é",
		strings.Repeat(" ", 8190+s.random.IntN(5)-len(stamp))+oneOf(s, stamp, strings.Repeat(" ", len(stamp))),
	)
}
