package reorder

import "time"

// A moment is the time since a buffer was made. It is cheaper to read and to compare than a time.Time.
type moment = time.Duration

// An entry is a message in the buffer. It is in the buffer's queue and in its source's arrivals.
type entry[T any] struct {
	Item[T]
	size       int64
	since      moment // the start of its wait
	source     *Source[T]
	prev, next *entry[T]
}

// A rank orders the values of a queue, by its first field that differs.
type rank struct {
	time         int64
	node, serial uint64
}

func (r *rank) before(other *rank) bool {
	if r.time != other.time {
		return r.time < other.time
	}
	return r.node < other.node || r.node == other.node && r.serial < other.serial
}

// A queue is a binary heap with the least rank at index 0. container/heap would compare
// through an interface and a pointer, and take most of a message's time.
type queue[V any] []ranked[V]

type ranked[V any] struct {
	rank
	value V
}

func (q *queue[V]) push(r rank, value V) {
	*q = append(*q, ranked[V]{})
	heap, i := *q, len(*q)-1
	for ; i > 0 && r.before(&heap[(i-1)/2].rank); i = (i - 1) / 2 {
		heap[i] = heap[(i-1)/2]
	}
	heap[i] = ranked[V]{r, value}
}

func (q *queue[V]) pop() V {
	heap, end := *q, len(*q)-1
	least, last := heap[0].value, heap[end]
	i := 0
	for child := 1; child < end; i, child = child, 2*child+1 {
		if child+1 < end && heap[child+1].before(&heap[child].rank) {
			child++
		}
		if !heap[child].before(&last.rank) {
			break
		}
		heap[i] = heap[child]
	}
	heap[i] = last
	heap[end] = ranked[V]{}
	*q = heap[:end]
	return least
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
