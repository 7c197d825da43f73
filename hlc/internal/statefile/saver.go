package statefile

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"sync"
	"sync/atomic"
	"time"

	"github.com/hence/hence/hlc/internal/patience"
	"github.com/hence/hence/hlc/internal/physical"
)

const (
	// leastReserve is how far the ceiling on a quick disk is put ahead of the clock.
	leastReserve = time.Second
	// RenewInterval is short enough that Now waits only after a jump or a long silence.
	RenewInterval = leastReserve / 2
	// idleRenewals is how many renewals an unused clock gets before the disk may rest.
	idleRenewals = int(time.Minute / RenewInterval)
	// diskPatience is how long a call waits for a write before the disk counts as failed.
	diskPatience = 5 * time.Second
)

var (
	errDiskHangs = fmt.Errorf("a write has not finished in %v", diskPatience)
	errClosed    = errors.New("hlc: the clock was used after Close, so a restart may repeat its timestamps; close it last")
)

// Subject is what a Saver needs of whatever it saves.
type Subject struct {
	// Ceiling is kept at or below the ceiling on disk.
	Ceiling *atomic.Int64
	// Latest returns the greatest timestamp issued.
	Latest func() int64
	// Time returns a fresh reading, and the physical time at it.
	Time func() (physical.Reading, int64)
	// Suspended is told why the promise is suspended, and nil when it resumes.
	// It must not block.
	Suspended func(error)
}

// Saver keeps a ceiling in a state file.
type Saver struct {
	subject Subject
	lock    *File
	write   func(State) error

	mu      sync.Mutex
	issuing issuing
	disk    diskSpeed
	saved   int64         // the ceiling last written
	writing chan struct{} // closed when the write in progress ends; nil if there is none
	closed  bool
	err     error // why the promise is suspended

	// Only Renew uses these.
	lastSeen int64
	idle     int
}

// NewSaver writes the first ceiling.
func NewSaver(lock *File, subject Subject) (*Saver, error) {
	s := &Saver{subject: subject, lock: lock, write: lock.write}
	now, corrected := subject.Time()
	s.issuing = issuing{last: subject.Latest(), from: corrected, since: now.Elapsed, lookedAt: now.Elapsed}
	for range 2 {
		reserve := s.disk.reserve()
		first := s.snapshot(reserve)
		took, err := timed(s.write, first)
		if err != nil {
			return nil, cannotWrite(err)
		}
		s.saved = first.Ceiling
		if s.disk.note(took); s.disk.reserve() <= reserve {
			break // else the write took so long that the reserve is all but spent
		}
	}
	subject.Ceiling.Store(s.saved)
	return s, nil
}

func cannotWrite(err error) error {
	return fmt.Errorf("hlc: cannot write the state file; its directory must be writable and have room: %w", err)
}

// snapshot returns the state, with a ceiling that is reserve ahead of the clock. The
// caller holds mu.
func (s *Saver) snapshot(reserve time.Duration) State {
	now, corrected := s.subject.Time()
	last := s.subject.Latest()
	expected := min(corrected, s.issuing.project(last, now.Elapsed))
	return State{
		Ceiling: max(last, expected-expected%int64(time.Microsecond)) + int64(reserve),
		Reserve: int64(min(reserve, leastReserve)),
		Wall:    now.Wall,
		Skew:    corrected - now.Wall,
	}
}

// Cover returns once ns is safe to issue, or the promise is suspended.
func (s *Saver) Cover(ns int64) {
	for ns > s.subject.Ceiling.Load() {
		s.save()
	}
}

// Renew is to be called at each RenewInterval, and never after Close.
func (s *Saver) Renew() {
	if last := s.subject.Latest(); last != s.lastSeen {
		s.lastSeen, s.idle = last, 0
	}
	s.idle = min(s.idle+1, idleRenewals+1)
	s.mu.Lock()
	reserve := s.disk.reserve()
	short := time.Duration(s.snapshot(reserve).Ceiling - s.saved)
	failing := s.err != nil
	s.mu.Unlock()
	if failing || short > RenewInterval/2 && s.idle <= idleRenewals || short < -reserve {
		s.save()
	}
}

// save renews the ceiling, or suspends the promise. Callers that arrive during a
// write share it. The write has a goroutine to itself, so that a disk that hangs
// cannot stop the clock.
func (s *Saver) save() {
	s.mu.Lock()
	if s.closed {
		s.suspend(errClosed)
		s.mu.Unlock()
		return
	}
	if s.writing == nil {
		s.writing = make(chan struct{})
		go s.writeCeiling(s.nextCeiling())
	}
	writing := s.writing
	s.mu.Unlock()

	if !patience.Wait(writing, diskPatience) {
		s.mu.Lock()
		if s.writing == writing {
			s.suspend(s.diskError(errDiskHangs))
		}
		s.mu.Unlock()
	}
}

// nextCeiling returns the state to write. That can be lower than the last, if the wall
// clock was ahead for a while in which nothing was issued. The caller holds mu.
func (s *Saver) nextCeiling() State {
	next := s.snapshot(s.disk.reserve())
	if s.err == nil && next.Ceiling < s.saved {
		// A caller issues and then looks at the ceiling, and this does the reverse. So
		// either it sees the lower ceiling, or we see what it issued.
		s.subject.Ceiling.Store(next.Ceiling)
		next.Ceiling = max(next.Ceiling, s.subject.Latest())
	}
	return next
}

func (s *Saver) writeCeiling(next State) {
	took, err := timed(s.write, next)

	s.mu.Lock()
	defer s.mu.Unlock()
	s.disk.note(took)
	close(s.writing)
	s.writing = nil
	if s.closed {
		return
	}
	if err != nil {
		s.suspend(s.diskError(err))
		return
	}
	s.saved = next.Ceiling
	s.subject.Ceiling.Store(next.Ceiling)
	if s.err == nil {
		return
	}
	if s.subject.Latest() > next.Ceiling { // it ran on unchecked during a slow write
		s.suspend(s.err)
		return
	}
	s.err = nil
	s.subject.Suspended(nil)
}

// suspend lets the clock run without a ceiling. The caller holds mu.
func (s *Saver) suspend(err error) {
	if s.err == nil {
		s.subject.Suspended(err)
	}
	s.err = err
	s.subject.Ceiling.Store(math.MaxInt64)
}

func (s *Saver) diskError(err error) error {
	return fmt.Errorf("hlc: cannot save the clock in %s, so a restart may repeat timestamps; repair the disk, and saving resumes: %w", s.lock.path, err)
}

// Suspended returns why the promise is suspended, or nil.
func (s *Saver) Suspended() error {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.err
}

// Close records the exact last timestamp, so that the next Open need not wait.
func (s *Saver) Close() error {
	s.mu.Lock()
	s.closed = true
	s.subject.Ceiling.Store(0) // what is issued from here on is past the promise, and says so
	writing, final := s.writing, s.snapshot(0)
	s.mu.Unlock()
	final.Ceiling = cmp.Or(s.subject.Latest(), final.Ceiling)

	var err error
	done := make(chan struct{})
	go func() {
		defer close(done)
		if writing != nil {
			<-writing
		}
		// The lock outlives a write that hangs, which could else replace a successor's file.
		err = errors.Join(s.write(final), s.lock.Close())
	}()
	if !patience.Wait(done, diskPatience) {
		return fmt.Errorf("hlc: cannot save the clock in %s on Close: %w", s.lock.path, errDiskHangs)
	}
	if err != nil {
		return fmt.Errorf("hlc: cannot save the clock in %s on Close: %w", s.lock.path, err)
	}
	return nil
}
