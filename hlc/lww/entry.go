// Package lww provides a last-writer-wins register and map, for state that several
// replicas write and then exchange. Merging is commutative, associative and
// idempotent, so replicas that have seen the same writes agree.
//
// With wall clocks, a replica that runs fast makes its writes outlive later ones.
// Here every merge updates the replica's [hlc.Clock], so a write always wins over all
// that its replica had merged, or heard of through a stamped message. Of two
// concurrent writes one is still dropped; package clocks/dvv keeps both.
//
// Values are not copied, so do not change what they point to.
package lww

import (
	"bytes"
	"encoding/json"
	"fmt"
	"reflect"

	"github.com/hence/hence/hlc"
)

// An Entry is one write or delete, as replicas store it and send it to each other.
// A delete holds the zero V, so for JSON use a pointer if that does not encode.
//
// If two clocks share a node id, two entries can share a timestamp. A delete then wins,
// or else the value whose JSON is greater byte by byte.
type Entry[V any] struct {
	Value     V             `json:"value"`
	Timestamp hlc.Timestamp `json:"timestamp"`
	Deleted   bool          `json:"deleted,omitzero"`
}

// live returns the value, if there is one.
func (e Entry[V]) live() (V, bool) {
	if e.Deleted || e.Timestamp.IsZero() {
		var none V
		return none, false
	}
	return e.Value, true
}

// historyTime is the time in the timestamp of an event that had no version. Its node
// counts the key's events, so it is before every clock's timestamp, and after the last such event.
const historyTime = 1

// admit moves clock past e, so that the next local write wins over it.
func (e Entry[V]) admit(clock *hlc.Clock) error {
	if e.Timestamp.UnixNano() <= 0 {
		return fmt.Errorf("%w: the entry has no timestamp from a clock; send what Set or Delete returned", hlc.ErrMalformed)
	}
	if e.Timestamp.UnixNano() == historyTime {
		return nil // its node is no peer
	}
	_, err := clock.Witness(e.Timestamp)
	return err
}

func (e Entry[V]) isZero() bool { return e.Timestamp.IsZero() && reflect.ValueOf(e).IsZero() }

// beats reports whether e replaces held. Different writes share a timestamp only if
// two clocks share a node id. Replicas should agree even then, so a delete wins, and
// otherwise the value with the greater JSON.
func (e Entry[V]) beats(held Entry[V]) bool {
	switch {
	case e.Timestamp != held.Timestamp:
		return e.Timestamp.After(held.Timestamp)
	case e.Deleted != held.Deleted:
		return e.Deleted
	case reflect.DeepEqual(e.Value, held.Value):
		return false
	}
	// A value without a JSON form counts as the least.
	ours, _ := json.Marshal(e.Value)
	theirs, _ := json.Marshal(held.Value)
	return bytes.Compare(ours, theirs) > 0
}

// decode reads a replica's JSON for the one that has clock.
func decode[T any](data []byte, clock *hlc.Clock, constructor string) (T, error) {
	var state T
	if clock == nil {
		return state, fmt.Errorf("lww: cannot decode into a value without a clock; make it with lww.%s first", constructor)
	}
	if err := json.Unmarshal(data, &state); err != nil {
		return state, fmt.Errorf("lww: %w: not what MarshalJSON writes: %.300q", hlc.ErrMalformed, err.Error())
	}
	return state, nil
}
