package statefile

import "time"

// diskSpeed is how long a write has lately taken at worst.
type diskSpeed struct{ slowest time.Duration }

func (d *diskSpeed) note(took time.Duration) {
	d.slowest = max(min(took, diskPatience), d.slowest-d.slowest/64)
}

// reserve returns how far ahead to put a ceiling. It must last through its own write, a
// RenewInterval and the next write. The third write is slack.
func (d *diskSpeed) reserve() time.Duration {
	return max(leastReserve, RenewInterval+3*d.slowest)
}

func timed(write func(State) error, s State) (time.Duration, error) {
	start := time.Now()
	err := write(s)
	return time.Since(start), err
}

// issuing follows where a clock's timestamps are going. A ceiling is put ahead of that, and
// not of the wall clock, so that a jump that no timestamp saw leaves no trace in the file.
type issuing struct {
	last     int64 // the greatest timestamp, at the last look
	from     int64 // a time that the clock had not passed at since
	since    int64 // elapsed time
	lookedAt int64
}

// project returns the most that the time can be, unless it has jumped since last was issued.
func (i *issuing) project(last, elapsed int64) int64 {
	if last != i.last {
		i.last, i.from, i.since = last, last, i.lookedAt
	}
	i.lookedAt = elapsed
	return i.from + int64(time.Microsecond) + elapsed - i.since
}

// Reserve returns how far the ceiling of saved was ahead of its clock. The format has no
// room for more than a second, so that every release can read it. What a slow disk
// added to that shows in the other numbers, but so does a clock that stood ahead, and
// only timing the disk tells them apart.
func (f *File) Reserve(saved State) (time.Duration, error) {
	gap := time.Duration(saved.Ceiling - saved.Wall - saved.Skew)
	if saved.Reserve < int64(leastReserve) || gap <= leastReserve {
		return time.Duration(saved.Reserve), nil
	}
	var disk diskSpeed
	took, err := timed(f.write, saved)
	if err != nil {
		return 0, cannotWrite(err)
	}
	disk.note(took)
	return min(gap, disk.reserve()), nil
}
