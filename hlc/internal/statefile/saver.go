package statefile

import (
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
	// reserve is how far the ceiling on disk is put ahead of the clock. It is
	// renewed when half is used, so Now waits only after a jump or a long silence.
	reserve       = time.Second
	RenewInterval = reserve / 2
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

	// Only Renew uses these.
	lastSeen int64
	idle     int

	mu      sync.Mutex
	saved   int64         // the ceiling last written
	writing chan struct{} // closed when the write in progress ends; nil if there is none
	closed  bool
	err     error // why the promise is suspended
}

// NewSaver writes the first ceiling.
func NewSaver(lock *File, subject Subject) (*Saver, error) {
	s := &Saver{subject: subject, lock: lock, write: lock.write}
	first := s.snapshot(reserve)
	if err := s.write(first); err != nil {
		return nil, fmt.Errorf("hlc: cannot write the state file; its directory must be writable and have room: %w", err)
	}
	s.saved = first.Ceiling
	subject.Ceiling.Store(first.Ceiling)
	return s, nil
}

// snapshot returns the state, with a ceiling that is reserve ahead of the clock.
func (s *Saver) snapshot(reserve time.Duration) State {
	now, corrected := s.subject.Time()
	return State{
		Ceiling: max(s.subject.Latest(), corrected-corrected%int64(time.Microsecond)) + int64(reserve),
		Reserve: int64(reserve),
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
	failing, saved := s.err != nil, s.saved
	s.mu.Unlock()
	if failing || s.idle <= idleRenewals && saved < s.snapshot(reserve-RenewInterval/2).Ceiling {
		s.save()
	}
}

// save raises the ceiling, or suspends the promise. Callers that arrive during a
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
		go s.writeCeiling(s.saved)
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

func (s *Saver) writeCeiling(saved int64) {
	next := s.snapshot(reserve)
	next.Ceiling = max(next.Ceiling, saved) // the clock may be on its way there already
	err := s.write(next)

	s.mu.Lock()
	defer s.mu.Unlock()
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
	writing := s.writing
	s.mu.Unlock()

	var err error
	done := make(chan struct{})
	go func() {
		defer close(done)
		if writing != nil {
			<-writing
		}
		// The lock outlives a write that hangs, which could else replace a successor's file.
		err = errors.Join(s.write(s.snapshot(0)), s.lock.Close())
	}()
	if !patience.Wait(done, diskPatience) {
		return fmt.Errorf("hlc: cannot save the clock in %s on Close: %w", s.lock.path, errDiskHangs)
	}
	if err != nil {
		return fmt.Errorf("hlc: cannot save the clock in %s on Close: %w", s.lock.path, err)
	}
	return nil
}
