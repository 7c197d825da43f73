package lamport

import (
	"cmp"
	"fmt"
	"strconv"

	"github.com/hence/hence/clocks"
	"github.com/hence/hence/clocks/internal/wire"
	"github.com/hence/hence/hlc"
)

const (
	counterDigits = 20
	textSize      = counterDigits + 1 + 16
)

// A Timestamp is a counter and the node that issued it, ordered in that order.
// It is comparable with ==. The zero Timestamp is before all others.
type Timestamp struct {
	counter uint64
	node    hlc.NodeID
}

// NewTimestamp returns the timestamp with the given parts.
func NewTimestamp(counter uint64, node hlc.NodeID) Timestamp { return Timestamp{counter, node} }

// Parse reads the text form: exactly 37 bytes, as [Timestamp.String] writes them.
func Parse(s string) (Timestamp, error) {
	if len(s) == textSize && s[counterDigits] == '-' {
		count, countErr := strconv.ParseUint(s[:counterDigits], 10, 64)
		node, nodeErr := strconv.ParseUint(s[counterDigits+1:], 16, 64)
		if countErr == nil && nodeErr == nil {
			return Timestamp{count, hlc.NodeID(node)}, nil
		}
	}
	return Timestamp{}, fmt.Errorf("%w: %s is not a Lamport timestamp such as %s",
		clocks.ErrMalformed, wire.Quote(s), Timestamp{42, 7})
}

// Counter returns the count of the event.
func (t Timestamp) Counter() uint64 { return t.counter }

// Node returns the node that issued t.
func (t Timestamp) Node() hlc.NodeID { return t.node }

// IsZero reports whether t is the zero Timestamp.
func (t Timestamp) IsZero() bool { return t == Timestamp{} }

// Compare returns -1, 0 or +1 as t is before, equal to or after u in the total order.
func (t Timestamp) Compare(u Timestamp) int {
	return cmp.Or(cmp.Compare(t.counter, u.counter), cmp.Compare(t.node, u.node))
}

// Before reports whether t is before u in the total order.
func (t Timestamp) Before(u Timestamp) bool { return t.Compare(u) < 0 }

// After reports whether t is after u in the total order.
func (t Timestamp) After(u Timestamp) bool { return t.Compare(u) > 0 }

// String returns the counter in 20 decimal digits, a hyphen and the node in 16
// hexadecimal digits, so that byte order equals timestamp order.
func (t Timestamp) String() string { return fmt.Sprintf("%020d-%016x", t.counter, uint64(t.node)) }

// MarshalText returns what String does. JSON uses it too.
func (t Timestamp) MarshalText() ([]byte, error) { return []byte(t.String()), nil }

// UnmarshalText reads what [Parse] does. On error t is untouched.
func (t *Timestamp) UnmarshalText(text []byte) error {
	parsed, err := Parse(string(text[:min(len(text), 2*textSize)])) // no need to copy all of what is too long
	if err == nil {
		*t = parsed
	}
	return err
}
