package kafkamw

import (
	"container/list"
	"context"
	"fmt"
	"maps"
	"sync"
	"time"

	"github.com/hence/hence/kafkamw/internal/cluster"
)

// offsets is kafka-go's form of a commit: by topic and partition, the offset to
// read next.
type offsets = map[string]map[int]int64

// A ledger knows, for one generation of a group, how far each partition may be
// committed. Records are delivered and finished out of offset order, while a
// commit covers every offset below it.
type ledger struct {
	commitOffsets func(offsets) error
	logError      func(error)
	flushes       chan chan error
	stopped       chan struct{} // closed when run has returned
	lastErr       error         // of run's last commit; set before stopped

	mu       sync.Mutex
	accounts map[cluster.Partition]*account
	due      map[cluster.Partition]int64 // the positions that have moved since they were last committed
	ended    bool
}

type account struct {
	cluster.Partition
	unfinished list.List // of offsets, rising
	next       int64     // the offset after the last one fetched
}

// position is how far the partition may be committed.
func (a *account) position() int64 {
	if first := a.unfinished.Front(); first != nil {
		return first.Value.(int64)
	}
	return a.next
}

// A ticket stands for one fetched record.
type ticket struct {
	ledger  *ledger
	account *account
	element *list.Element
}

func newLedger(commit func(offsets) error, logError func(error)) *ledger {
	return &ledger{
		commitOffsets: commit,
		logError:      logError,
		flushes:       make(chan chan error),
		stopped:       make(chan struct{}),
		accounts:      map[cluster.Partition]*account{},
		due:           map[cluster.Partition]int64{},
	}
}

// pin makes offset the position of p, to be committed although nothing is read.
func (l *ledger) pin(p cluster.Partition, offset int64) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.due[p] = offset
}

// open notes a fetched record. It is unfinished from now, not from its delivery.
func (l *ledger) open(p cluster.Partition, offset int64) *ticket {
	l.mu.Lock()
	defer l.mu.Unlock()
	a := l.accounts[p]
	if a == nil {
		a = &account{Partition: p}
		l.accounts[p] = a
	}
	a.next = offset + 1
	return &ticket{l, a, a.unfinished.PushBack(offset)}
}

// finish reports whether the generation can still commit the record. A second
// call changes nothing.
func (t *ticket) finish() bool {
	t.ledger.mu.Lock()
	defer t.ledger.mu.Unlock()
	a := t.account
	wasFirst := a.unfinished.Front() == t.element
	if a.unfinished.Remove(t.element); wasFirst {
		t.ledger.due[a.Partition] = a.position()
	}
	return !t.ledger.ended
}

// flush commits now.
func (l *ledger) flush(ctx context.Context) error {
	result := make(chan error, 1)
	select {
	case l.flushes <- result:
	case <-l.stopped:
		return l.lastErr
	case <-ctx.Done():
		return ctx.Err()
	}
	select {
	case err := <-result:
		return err
	case <-ctx.Done():
		return ctx.Err()
	}
}

// run makes every commit, so that none overtakes another: on a flush, at each
// interval if that is not zero, and a last one when ctx ends.
func (l *ledger) run(ctx context.Context, interval time.Duration) error {
	defer close(l.stopped)
	tick := time.Tick(interval)
	for {
		select {
		case result := <-l.flushes:
			result <- l.commit()
		case <-tick:
			_ = l.commit() // logged, and tried again at the next tick
		case <-ctx.Done():
			l.mu.Lock()
			l.ended = true
			l.mu.Unlock()
			l.lastErr = l.commit()
			return l.lastErr
		}
	}
}

// commit tries three times, as kafka.Reader does.
func (l *ledger) commit() error {
	due := l.dueOffsets()
	if len(due) == 0 {
		return nil
	}
	err := l.commitOffsets(due)
	for attempt := 1; attempt < 3 && err != nil && !cluster.IsRebalance(err); attempt++ {
		time.Sleep(time.Duration(attempt) * 100 * time.Millisecond)
		err = l.commitOffsets(due)
	}
	if err != nil {
		err = fmt.Errorf("kafkamw: committing offsets: %w", cluster.NotEOF(err))
		l.logError(err)
		return err
	}

	l.mu.Lock()
	defer l.mu.Unlock()
	maps.DeleteFunc(l.due, func(p cluster.Partition, position int64) bool {
		committed, ok := due[p.Topic][p.ID]
		return ok && committed == position
	})
	return nil
}

func (l *ledger) dueOffsets() offsets {
	l.mu.Lock()
	defer l.mu.Unlock()
	due := offsets{}
	for p, position := range l.due {
		if due[p.Topic] == nil {
			due[p.Topic] = map[int]int64{}
		}
		due[p.Topic][p.ID] = position
	}
	return due
}
