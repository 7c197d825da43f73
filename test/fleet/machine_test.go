package fleet

import (
	"fmt"
	"log/slog"
	"path/filepath"
	"time"

	"github.com/hence/hence/hlc"
)

// epoch is the real time at which every fleet starts. Other times count from it.
var epoch = time.Date(2026, 1, 1, 0, 0, 0, 0, time.UTC)

func since(ts hlc.Timestamp) time.Duration { return time.Duration(ts.UnixNano() - epoch.UnixNano()) }

// A machine is an hlc.Source whose crystal and wall clock are both wrong, and the
// process that runs on it.
type machine struct {
	fleet *fleet
	id    int

	usual   time.Duration // the offset of its wall clock, faults aside
	drift   float64       // 1e-4 runs 100 ppm fast
	device  bool          // it has no wall clock to speak of
	durable bool          // its clock comes from hlc.Open

	offset  time.Duration
	gained  time.Duration // by both of its clocks in a slew, or lost in a pause
	stopped time.Duration // the real time until which it is paused
	side    int           // of a partition

	clock   *hlc.Clock
	last    hlc.Timestamp // that it issued
	highest time.Duration // that its wall clock has read while it issued
}

func (m *machine) String() string { return fmt.Sprint("m", m.id) }

func (m *machine) elapsed() time.Duration {
	now := max(m.fleet.now, m.stopped)
	return now + time.Duration(float64(now)*m.drift) + m.gained
}

func (m *machine) wall() time.Duration { return m.elapsed() + m.offset }

func (m *machine) Read() (wall time.Time, elapsed time.Duration) {
	return epoch.Add(m.wall()), m.elapsed()
}

// time returns what its clock reads.
func (m *machine) time() time.Duration { return since(m.clock.Peek()) }

func (m *machine) paused() bool { return m.fleet.now < m.stopped }

// pause stops both of its clocks, as a hypervisor does.
func (m *machine) pause(d time.Duration) {
	before := m.elapsed()
	m.stopped = m.fleet.now + d
	m.gained -= m.elapsed() - before
}

// repair steps its wall clock to its usual offset from real time.
func (m *machine) repair() { m.offset += max(m.fleet.now, m.stopped) + m.usual - m.wall() }

// restart gives it a new process, which has learned nothing.
func (m *machine) restart() {
	m.stop()
	options := []hlc.Option{hlc.WithSource(m), hlc.WithNode(m.fleet.newNode()), hlc.WithLogger(slog.New(slog.DiscardHandler))}
	if m.fleet.keys != nil {
		options = append(options, hlc.WithKeyring(m.fleet.keys))
	}
	if m.device {
		options = append(options, hlc.WithoutWallClock())
	}
	if m.durable {
		var err error
		if m.clock, err = hlc.Open(filepath.Join(m.fleet.dir, m.String()), options...); err == nil {
			return
		}
		m.fleet.tell("%v cannot open its state, and gives it up: %.60v", m, err)
		m.durable = false
	}
	m.clock, m.last, m.highest = hlc.New(options...), hlc.Timestamp{}, m.wall()
}

// stop closes its clock, which then goes on working without its state file.
func (m *machine) stop() {
	if m.clock != nil && m.clock.Close() != nil {
		m.fleet.t.Fatalf("%v cannot save its state: %v", m, m.clock.Close())
	}
}

func (m *machine) lease() string {
	s := m.clock.Stats()
	return fmt.Sprintf("skew %v, age %v, healing %t", s.Skew, s.SkewAge, s.Healing)
}
