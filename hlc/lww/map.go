package lww

import (
	"encoding/json"
	"fmt"
	"iter"
	"maps"
	"sync"

	"github.com/hence/hence/hlc"
	"github.com/hence/hence/internal/adapt"
)

// A Map is one replica of a map in which the last writer of each key wins.
// Make it with [NewMap]. It is safe for concurrent use.
//
// A deleted key keeps its entry, so that an older write cannot bring it back,
// until you call [Map.Prune].
type Map[K comparable, V any] struct {
	clock *hlc.Clock

	mu      sync.RWMutex
	entries map[K]Entry[V]
	live    int
}

// NewMap returns an empty map. It panics on a nil clock.
func NewMap[K comparable, V any](clock *hlc.Clock) *Map[K, V] {
	adapt.RequireClock("lww.NewMap", clock)
	return &Map[K, V]{clock: clock, entries: map[K]Entry[V]{}}
}

// Get returns the value of key, or false if it was never set or has been deleted.
func (m *Map[K, V]) Get(key K) (V, bool) { return m.Entry(key).live() }

// Set writes value, and returns the entry for other replicas to merge.
func (m *Map[K, V]) Set(key K, value V) Entry[V] { return m.write(key, Entry[V]{Value: value}) }

// Delete removes key, even one whose write has yet to arrive, and returns the entry
// for other replicas to merge.
func (m *Map[K, V]) Delete(key K) Entry[V] { return m.write(key, Entry[V]{Deleted: true}) }

// Len returns the number of keys that have a value.
func (m *Map[K, V]) Len() int {
	m.mu.RLock()
	defer m.mu.RUnlock()
	return m.live
}

// All yields the keys that have a value, in no particular order. It works on a copy,
// so the loop may write to the map.
func (m *Map[K, V]) All() iter.Seq2[K, V] {
	return func(yield func(K, V) bool) {
		for key, e := range m.Entries() {
			if !e.Deleted && !yield(key, e.Value) {
				return
			}
		}
	}
}

// Entry returns the latest write or delete of key, or the zero Entry if there is none.
func (m *Map[K, V]) Entry(key K) Entry[V] {
	m.mu.RLock()
	defer m.mu.RUnlock()
	return m.entries[key]
}

// Entries returns a copy of the whole state, deletes included, for [Map.Merge].
func (m *Map[K, V]) Entries() map[K]Entry[V] {
	m.mu.RLock()
	defer m.mu.RUnlock()
	return maps.Clone(m.entries)
}

// Merge keeps the later entry of each key. remote is another replica's whole state
// or any part of it. The zero Entry changes nothing, and any other entry without a
// timestamp is refused with [hlc.ErrMalformed].
//
// An entry past the clock's limit is refused with [hlc.ErrTooFarAhead]; accepted, it
// would win over every write to its key until its time came. The others are merged
// all the same, and the error counts the refused keys and names one.
func (m *Map[K, V]) Merge(remote map[K]Entry[V]) error {
	return m.merge(remote, true)
}

func (m *Map[K, V]) merge(remote map[K]Entry[V], skipZero bool) error {
	var refused int
	var first error
	for key, e := range remote {
		if skipZero && e.isZero() {
			continue
		}
		if err := e.admit(m.clock); err != nil {
			if refused++; first == nil {
				first = fmt.Errorf("key %.64q: %w", fmt.Sprint(key), err)
			}
			continue
		}
		m.keep(key, e)
	}
	if first != nil {
		return fmt.Errorf("lww: %d of %d entries refused, such as %w", refused, len(remote), first)
	}
	return nil
}

// Apply keeps a view of rows whose versions another store gives, such as PostgreSQL. e is one
// event's value or delete, with the row's version as its timestamp. Events may come in any
// order and any number of times. Unlike [Map.Merge], Apply refuses nothing, so it never holds
// up a consumer.
//
// An event without a timestamp is history from before rows had versions. Such events apply in
// the order of their arrival, until the key has one with a version.
func (m *Map[K, V]) Apply(key K, e Entry[V]) {
	if e.Timestamp.UnixNano() > historyTime {
		_ = e.admit(m.clock) // the clock reports a version that is too far ahead to follow
	} else {
		e.Timestamp = hlc.NewTimestamp(historyTime, m.Entry(key).Timestamp.Node()+1)
	}
	m.keep(key, e)
}

// Prune forgets the deletes made before the given timestamp, and returns how many.
// Call it only when every replica has merged them and no older write is on its way,
// or such a write will bring its key back.
func (m *Map[K, V]) Prune(before hlc.Timestamp) int {
	m.mu.Lock()
	defer m.mu.Unlock()
	held := len(m.entries)
	maps.DeleteFunc(m.entries, func(_ K, e Entry[V]) bool { return e.Deleted && e.Timestamp.Before(before) })
	return held - len(m.entries)
}

// MarshalJSON returns [Map.Entries] as an object. K must be a type that
// encoding/json takes as a key.
func (m *Map[K, V]) MarshalJSON() ([]byte, error) { return json.Marshal(m.Entries()) }

// UnmarshalJSON merges what MarshalJSON wrote, and fails as [Map.Merge] does.
// Of input that does not decode, nothing is merged.
func (m *Map[K, V]) UnmarshalJSON(data []byte) error {
	remote, err := decode[map[K]Entry[V]](data, m.clock, "NewMap")
	if err != nil {
		return err
	}
	return m.merge(remote, false) // MarshalJSON writes no zero Entry, so this is some other JSON
}

func (m *Map[K, V]) write(key K, e Entry[V]) Entry[V] {
	e.Timestamp = m.clock.Now()
	m.keep(key, e)
	return e
}

func (m *Map[K, V]) keep(key K, e Entry[V]) {
	m.mu.Lock()
	defer m.mu.Unlock()
	held := m.entries[key]
	if !e.beats(held) {
		return
	}
	m.entries[key] = e
	if _, ok := held.live(); ok {
		m.live--
	}
	if !e.Deleted {
		m.live++
	}
}
