package hlc

import (
	"errors"
	"fmt"
	"math"
	"sync"
	"time"
)

const (
	// reserve is how far the ceiling on disk is put ahead of the clock. It is
	// renewed when half is used, so Now waits only after a jump or a long silence.
	reserve       = time.Second
	renewInterval = reserve / 2
	// idleRenewals is how many renewals an unused clock gets before the disk may rest.
	idleRenewals = int(time.Minute / renewInterval)
	// diskPatience is how long a call waits for a write before the disk counts as failed.
	diskPatience = 5 * time.Second
)

var (
	errDiskHangs = fmt.Errorf("a write has not finished in %v", diskPatience)
	errClosed    = errors.New("hlc: the clock was used after Close, so a restart may repeat its timestamps; close it last")
)

// saver keeps Clock.ceiling at or below the ceiling in the state file.
type saver struct {
	clock *Clock
	lock  *stateLock
	write func(state) error

	// Only renew uses these.
	lastSeen int64
	idle     int

	mu      sync.Mutex
	saved   int64         // the ceiling last written
	writing chan struct{} // closed when the write in progress ends; nil if there is none
	closed  bool
	err     error // why the promise is suspended
}

func (c *Clock) startSaver(lock *stateLock) error {
	first := c.snapshot(reserve)
	if err := lock.write(first); err != nil {
		return fmt.Errorf("hlc: cannot write the state file; its directory must be writable and have room: %w", err)
	}
	c.saver = &saver{clock: c, lock: lock, write: lock.write, saved: first.ceiling}
	c.ceiling.Store(first.ceiling)
	c.every(renewInterval, c.saver.renew)
	return nil
}

// snapshot returns the clock's state, with a ceiling that is reserve ahead of it.
func (c *Clock) snapshot(reserve time.Duration) state {
	now := c.readFresh()
	return state{
		ceiling: max(c.latest(), c.physical(now)) + int64(reserve),
		reserve: int64(reserve),
		wall:    now.wall,
		skew:    int64(c.skew(now)),
	}
}

// cover returns once ns is safe to issue, or the promise is suspended.
func (s *saver) cover(ns int64) {
	if s == nil {
		panic("hlc: this Clock is a zero value; make it with hlc.New or hlc.Open")
	}
	for ns > s.clock.ceiling.Load() {
		s.save()
	}
}

// renew never meets a closed saver, since Close first waits for its goroutine.
func (s *saver) renew() {
	c := s.clock
	if last := c.latest(); last != s.lastSeen {
		s.lastSeen, s.idle = last, 0
	}
	s.idle = min(s.idle+1, idleRenewals+1)
	s.mu.Lock()
	failing, saved := s.err != nil, s.saved
	s.mu.Unlock()
	if failing || s.idle <= idleRenewals && saved < c.snapshot(reserve-renewInterval/2).ceiling {
		s.save()
	}
	c.deliver()
}

// save raises the ceiling, or suspends the promise. Callers that arrive during a
// write share it. The write has a goroutine to itself, so that a disk that hangs
// cannot stop the clock.
func (s *saver) save() {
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

	if !waitFor(writing, diskPatience) {
		s.mu.Lock()
		if s.writing == writing {
			s.suspend(s.diskError(errDiskHangs))
		}
		s.mu.Unlock()
	}
}

func (s *saver) writeCeiling(saved int64) {
	c := s.clock
	next := c.snapshot(reserve)
	next.ceiling = max(next.ceiling, saved) // the clock may be on its way there already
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
	s.saved = next.ceiling
	c.ceiling.Store(next.ceiling)
	if s.err == nil {
		return
	}
	if c.latest() > next.ceiling { // it ran on unchecked during a slow write
		s.suspend(s.err)
		return
	}
	s.err = nil
	c.events.enqueue(Event{Kind: StateResumed})
}

// suspend lets the clock run without a ceiling. The caller holds mu.
func (s *saver) suspend(err error) {
	if s.err == nil {
		s.clock.events.enqueue(Event{Kind: StateSuspended, Err: err})
	}
	s.err = err
	s.clock.ceiling.Store(math.MaxInt64)
}

func (s *saver) diskError(err error) error {
	return fmt.Errorf("hlc: cannot save the clock in %s, so a restart may repeat timestamps; repair the disk, and saving resumes: %w", s.lock.path, err)
}

func (s *saver) suspended() error {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.err
}

// close records the exact last timestamp, so that the next Open need not wait.
func (s *saver) close() error {
	s.mu.Lock()
	s.closed = true
	s.clock.ceiling.Store(0) // what is issued from here on is past the promise, and says so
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
		err = errors.Join(s.write(s.clock.snapshot(0)), s.lock.Close())
	}()
	if !waitFor(done, diskPatience) {
		return fmt.Errorf("hlc: cannot save the clock in %s on Close: %w", s.lock.path, errDiskHangs)
	}
	if err != nil {
		return fmt.Errorf("hlc: cannot save the clock in %s on Close: %w", s.lock.path, err)
	}
	return nil
}
