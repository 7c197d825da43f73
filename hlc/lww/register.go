package lww

import (
	"encoding/json"
	"fmt"
	"sync"

	"github.com/hence/hence/hlc"
	"github.com/hence/hence/internal/adapt"
)

// A Register is one replica of a single value. Make it with [NewRegister].
// It is safe for concurrent use.
type Register[V any] struct {
	clock *hlc.Clock

	mu    sync.RWMutex
	entry Entry[V]
}

// NewRegister returns an empty register. It panics on a nil clock.
func NewRegister[V any](clock *hlc.Clock) *Register[V] {
	adapt.RequireClock("lww.NewRegister", clock)
	return &Register[V]{clock: clock}
}

// Get returns the value, or false if it was never set or has been deleted.
func (r *Register[V]) Get() (V, bool) { return r.Entry().live() }

// Set writes value, and returns the entry for other replicas to merge.
func (r *Register[V]) Set(value V) Entry[V] { return r.write(Entry[V]{Value: value}) }

// Delete removes the value, and returns the entry for other replicas to merge.
func (r *Register[V]) Delete() Entry[V] { return r.write(Entry[V]{Deleted: true}) }

// Entry returns the latest write or delete, or the zero Entry if there is none.
func (r *Register[V]) Entry() Entry[V] {
	r.mu.RLock()
	defer r.mu.RUnlock()
	return r.entry
}

// Merge keeps the later of remote and the register's own entry. The zero Entry
// changes nothing. An entry past the clock's limit is refused with
// [hlc.ErrTooFarAhead]; accepted, it would win over every write until its time came.
func (r *Register[V]) Merge(remote Entry[V]) error {
	if remote.isZero() {
		return nil
	}
	return r.merge(remote)
}

// unwritten is the timestamp in the JSON of a register that was never written. It cannot
// be null, which encoding/json answers by setting a pointer field to nil. It is a delete
// before every write, so that a release that does not know it merges it harmlessly too.
const unwritten = "1970-01-01T00:00:00.000000001Z-0000000000000000"

// MarshalJSON returns the register's [Entry]. For a register that was never written,
// that is a delete that loses to everything.
func (r *Register[V]) MarshalJSON() ([]byte, error) {
	e := r.Entry()
	if e.Timestamp.IsZero() {
		return []byte(`{"timestamp":"` + unwritten + `","deleted":true}`), nil
	}
	return json.Marshal(e)
}

// UnmarshalJSON merges what MarshalJSON wrote, and fails as [Register.Merge] does. null
// changes nothing here, but sets a pointer field to nil without a call. Where the JSON
// may hold null, decode into a field of type [Entry], and merge that.
func (r *Register[V]) UnmarshalJSON(data []byte) error {
	remote, err := decode[*Entry[V]](data, r.clock, "NewRegister")
	if err != nil || remote == nil {
		return err
	}
	return r.merge(*remote)
}

func (r *Register[V]) merge(remote Entry[V]) error {
	if remote.Deleted && remote.Timestamp == hlc.NewTimestamp(1, 0) { // unwritten
		return nil
	}
	if err := remote.admit(r.clock); err != nil {
		return fmt.Errorf("lww: entry refused: %w", err)
	}
	r.keep(remote)
	return nil
}

func (r *Register[V]) write(e Entry[V]) Entry[V] {
	e.Timestamp = r.clock.Now()
	r.keep(e)
	return e
}

func (r *Register[V]) keep(e Entry[V]) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if e.beats(r.entry) {
		r.entry = e
	}
}
