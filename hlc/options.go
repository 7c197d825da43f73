package hlc

import (
	"fmt"
	"log/slog"
	"math"
	"math/rand/v2"
	"time"

	"github.com/hence/hence/hlc/internal/physical"
)

// NoLimit makes [WithMaxOffset] accept any timestamp before the year 2200.
const NoLimit time.Duration = math.MaxInt64

// tolerance is how large a step of the wall clock or of the skew must be to be reported.
const tolerance = 500 * time.Millisecond

// Source tells a clock the time. The default is the operating system; package
// hlctest has sources for tests. A Source must be safe for concurrent use.
type Source interface {
	// Read returns the wall clock, which may jump either way, and the time
	// elapsed since any fixed moment, which never goes back.
	Read() (wall time.Time, elapsed time.Duration)
}

// Option configures a [Clock].
type Option func(*config)

type config struct {
	node           NodeID
	source         Source // nil for the operating system
	limit          time.Duration
	margin         time.Duration
	decay          float64
	leased         bool
	noWall         bool
	correctSkew    bool
	restoreSkew    bool
	acceptUnsigned bool
	keys           *Keyring
	maxShift       time.Duration
	coarseInterval time.Duration
	logger         *slog.Logger // nil for slog.Default
	observer       func(Event)
}

func newConfig(opts []Option) config {
	cfg := config{
		node:        NodeID(rand.Uint64N(math.MaxUint64) + 1),
		limit:       15 * time.Minute,
		margin:      100 * time.Millisecond,
		maxShift:    25 * time.Second,
		decay:       physical.LeaseDecay,
		leased:      true,
		correctSkew: true,
	}
	for _, opt := range opts {
		require(opt != nil, "an Option is nil; leave it out")
		opt(&cfg)
	}
	require(cfg.keys != nil || !cfg.acceptUnsigned, "WithUnsignedAccepted does nothing without keys; add WithKeyring")
	require(cfg.correctSkew || !cfg.restoreSkew, "WithSkewRestored contradicts WithoutSkewCorrection; leave one out")
	require(cfg.correctSkew || !cfg.noWall, "WithoutWallClock and WithoutSkewCorrection leave the clock with no time at all; leave one out")
	if cfg.noWall {
		cfg.limit = NoLimit
	}
	return cfg
}

func require(ok bool, format string, args ...any) {
	if !ok {
		panic("hlc: " + fmt.Sprintf(format, args...))
	}
}

// WithNode sets the node id, which is otherwise random. Two clocks that run at
// the same time with the same id can issue the same timestamp. So can processes that
// are restored from one snapshot of memory, so make the clock after the restore.
func WithNode(node NodeID) Option {
	return func(c *config) { c.node = node }
}

// WithSource replaces the operating system's clocks. The source is read on every
// call, except by Now under [WithCoarseTime].
func WithSource(source Source) Option {
	return func(c *config) {
		require(source != nil, "WithSource(nil); leave it out to use the system's time")
		c.source = source
	}
}

// WithMaxOffset sets the limit: a timestamp further than d ahead of this
// machine's wall clock is refused. If that was set back, the highest that it read
// while the clock issued counts. The default is 15 minutes. d must be positive;
// [NoLimit] turns the limit off.
//
// Each machine measures from its own wall clock. So a clock that has accepted a time
// just within the limit can be refused by a healthy peer that is a little behind it.
func WithMaxOffset(d time.Duration) Option {
	return func(c *config) {
		require(d > 0, "WithMaxOffset(%v) would refuse healthy peers; give a positive limit, or hlc.NoLimit", d)
		c.limit = d
	}
}

// WithSkewMargin sets how far a peer may be ahead before the clock learns its
// time. The clock then runs at the peer's time less d. The default is 100 ms.
func WithSkewMargin(d time.Duration) Option {
	return func(c *config) {
		require(d >= 0, "WithSkewMargin(%v) would make peers push each other ahead; give zero or more", d)
		c.margin = d
	}
}

// WithoutSkewCorrection gives the clock of the original paper. Causes still sort
// before their effects, but events that no message links sort by wall clock.
func WithoutSkewCorrection() Option {
	return func(c *config) { c.correctSkew = false }
}

// WithoutWallClock is for a device whose wall clock cannot be trusted, and is never
// read. The clock starts in 1970, or under [Open] at its saved state, and takes its time from
// peers inside the fleet at any distance: [WithMaxOffset] does not apply. For a peer at a public
// address, use [WithKeyring] or the adapter's WithTrust. Between messages the clock runs 0.1% slow,
// so that it never gets ahead of its peers. A fleet needs some process without this option.
//
// It must hear a stamp every two minutes to heal with its fleet. A device that left a fleet
// that was ahead brings the lead back, and holds it until it receives stamps. One that left
// during healing, or last took its time from [Clock.Witness], runs 25% slow for up to an hour
// instead. So do devices that hear only each other.
//
// A state file that a wrong wall clock has put ahead stays ahead, so delete it first.
func WithoutWallClock() Option {
	return func(c *config) { c.noWall = true }
}

// WithSkewDecay changes how a fleet heals. By default, learned time keeps pace for five minutes
// after a wall clock confirmed it, and then runs 25% slow. With this option it always
// runs slower by rate, until the wall clock catches up: at 0.1 it sheds one second in
// ten, and at 0 it never heals. rate is at least 0 and less than 1. Give every node the
// same rule, since the fleet heals at the pace of the slowest.
func WithSkewDecay(rate float64) Option {
	return func(c *config) {
		require(rate >= 0 && rate < 1, "WithSkewDecay(%v): give a rate of at least 0 and less than 1, such as 0.1", rate)
		c.decay, c.leased = rate, false
	}
}

// WithSkewRestored makes [Open] start with the skew that the clock had when it
// was last saved, and start to shed it at once. If the wall clock was repaired in
// between, that pushes the fleet ahead until it heals, so prefer one request to a
// peer before serving.
func WithSkewRestored() Option {
	return func(c *config) { c.restoreSkew = true }
}

// WithCoarseTime has a goroutine read the time once per interval, so that Now
// does not. Causality holds at any interval, but timestamps trail real time by up
// to that much. [Clock.Close] stops the goroutine.
func WithCoarseTime(interval time.Duration) Option {
	return func(c *config) {
		require(interval > 0, "WithCoarseTime(%v): give a positive interval, such as time.Millisecond", interval)
		c.coarseInterval = interval
	}
}

// WithKeyring signs the stamps that the clock sends, and refuses those that are
// not signed with one of the keys.
func WithKeyring(keys *Keyring) Option {
	return func(c *config) {
		require(keys != nil && keys.keys.Load() != nil, "WithKeyring has no keys; make the keyring with hlc.NewKeyring and check its error")
		c.keys = keys
	}
}

// WithUnsignedAccepted lets a running fleet switch to [WithKeyring]: the clock
// signs, and refuses a bad signature, but accepts a stamp that has none. That
// stops no forger, so remove it once [Stats].Unsigned has stopped growing.
func WithUnsignedAccepted() Option {
	return func(c *config) { c.acceptUnsigned = true }
}

// WithMaxShift sets how far the times of log records and spans are moved at most. A
// dashboard or an alert looks at a range that ends now, and would not see what is dated
// further ahead. The default is 25 seconds. The hlc field keeps the true order at any lead.
func WithMaxShift(d time.Duration) Option {
	return func(c *config) {
		require(d >= 0, "WithMaxShift(%v): give zero or more, such as 25*time.Second", d)
		c.maxShift = d
	}
}

// WithLogger sets where each [Event] is logged. The default, also for nil, is
// [slog.Default] at the time of the event.
func WithLogger(logger *slog.Logger) Option {
	return func(c *config) { c.logger = logger }
}

// WithObserver calls observe with each [Event], after logging it. Calls never
// overlap, and observe may use the clock. It runs on a goroutine of its own, for
// which the message that caused the event waits up to a second, so keep it short.
// A panic in observe is logged.
// Each kind of event comes in a burst of five at most, and then once in five seconds.
func WithObserver(observe func(Event)) Option {
	return func(c *config) { c.observer = observe }
}
