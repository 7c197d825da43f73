package fleet

import (
	"fmt"
	"os"
	"path/filepath"
	"testing/synctest"
	"time"

	"github.com/hence/hence/examples/simulate/sim"
	"github.com/hence/hence/hlc"
)

// A machine is a simulated one, with what the checks must remember of it.
type machine struct {
	*sim.Machine
	fleet *fleet
	id    int

	usual   time.Duration // the offset of its wall clock, faults aside
	device  bool          // it has no wall clock to speak of
	durable bool          // its clock comes from hlc.Open
	side    int           // of a partition

	last    hlc.Timestamp // that it issued
	highest time.Duration // that its wall clock has read while it issued
	promise *promise      // nil until it has learned from a stamp, and after a step or a restart
}

func (f *fleet) newMachine(id int, usual time.Duration, drift float64, device bool) *machine {
	var options []hlc.Option
	if device {
		options = append(options, hlc.WithoutWallClock())
	}
	m := &machine{Machine: f.NewMachine(usual, drift, options...), fleet: f, id: id, usual: usual, device: device}
	m.highest = m.Wall()
	return m
}

func (m *machine) String() string { return fmt.Sprint("m", m.id) }

func (m *machine) paused() bool { return m.PausedFor() > 0 }

// repair steps its wall clock to its usual offset from real time.
func (m *machine) repair() {
	m.Repair()
	m.step(m.usual)
}

func (m *machine) step(by time.Duration) { m.Offset, m.promise = m.Offset+by, nil }

// restart stops its process, and starts another.
func (m *machine) restart() {
	m.stop()
	m.start()
}

// crash is restart for a process that is killed, and leaves its state file as it is.
func (m *machine) crash() {
	if !m.durable {
		m.restart()
		return
	}
	state, err := os.ReadFile(m.stateFile())
	m.fleet.must(err)
	m.stop()
	m.fleet.must(os.WriteFile(m.stateFile(), state, 0o600))
	m.highest += reserve // Open would wait that out, but simulated time stands still
	m.start()
}

func (m *machine) start() {
	m.promise = nil
	if m.durable {
		options := append(m.NewProcess(), hlc.WithSource(m))
		if m.fleet.oneIn(2) {
			options = append(options, hlc.WithNode(m.Clock.Node()))
		}
		if m.fleet.oneIn(4) {
			options = append(options, hlc.WithSkewRestored())
		}
		var clock *hlc.Clock
		var err error
		m.fleet.sleeping(func() { clock, err = hlc.Open(m.stateFile(), options...) })
		if m.fleet.reopened(m, err); err == nil {
			m.Clock = clock
			m.fleet.resumed(m)
			return
		}
		m.fleet.tell("%v cannot open its state, and gives it up: %.60v", m, err)
		m.durable = false
	}
	m.Restart()
	m.last, m.highest = hlc.Timestamp{}, m.Wall()
}

// sleeping calls a function that may sleep, while durable clocks wake to renew their files.
func (f *fleet) sleeping(sleep func()) {
	f.sleeps.Add(1)
	sleep()
	synctest.Wait()
}

// Read is the source of a durable clock. The load orders it after all that the story did before it slept.
func (m *machine) Read() (wall time.Time, elapsed time.Duration) {
	m.fleet.sleeps.Load()
	return m.Machine.Read()
}

// stop closes its clock, which then goes on working without its state file.
func (m *machine) stop() { m.fleet.must(m.Clock.Close()) }

func (m *machine) stateFile() string { return filepath.Join(m.fleet.dir, m.String()) }

func (m *machine) lease() string {
	s := m.Clock.Stats()
	return fmt.Sprintf("skew %v, age %v, healing %t", s.Skew, s.SkewAge, s.Healing)
}
