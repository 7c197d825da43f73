package reorder

import (
	"cmp"
	"time"

	"github.com/hence/hence/hlc"
)

// An entry is a message in the buffer. It is in the queue and in its source's
// arrivals.
type entry[T any] struct {
	Item[T]
	place      hlc.Timestamp // Timestamp, or the source's last one if that is zero
	serial     uint64
	size       int64
	since      time.Time // the start of its wait
	source     *Source[T]
	prev, next *entry[T]
}

// queue is a heap.Interface with the next entry to release on top.
type queue[T any] []*entry[T]

func (q queue[T]) Len() int      { return len(q) }
func (q queue[T]) Swap(i, j int) { q[i], q[j] = q[j], q[i] }
func (q *queue[T]) Push(e any)   { *q = append(*q, e.(*entry[T])) }

func (q queue[T]) Less(i, j int) bool {
	return cmp.Or(q[i].place.Compare(q[j].place), cmp.Compare(q[i].serial, q[j].serial)) < 0
}

func (q *queue[T]) Pop() any {
	last := len(*q) - 1
	e := (*q)[last]
	(*q)[last] = nil
	*q = (*q)[:last]
	return e
}

// arrivals lists a source's entries as they were pushed, so that the first has
// waited longest. The links are in the entries, which spares container/list's
// second allocation for each message.
type arrivals[T any] struct {
	first, last *entry[T]
	len         int
	bytes       int64
}

func (a *arrivals[T]) add(e *entry[T]) {
	if e.prev = a.last; e.prev != nil {
		e.prev.next = e
	} else {
		a.first = e
	}
	a.last = e
	a.len++
	a.bytes += e.size
}

func (a *arrivals[T]) remove(e *entry[T]) {
	if e.prev != nil {
		e.prev.next = e.next
	} else {
		a.first = e.next
	}
	if e.next != nil {
		e.next.prev = e.prev
	} else {
		a.last = e.prev
	}
	a.len--
	a.bytes -= e.size
}
