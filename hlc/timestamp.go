package hlc

import (
	"cmp"
	"log/slog"
	"time"

	"github.com/hence/hence/hlc/internal/codec"
)

// NodeID names the clock that issued a timestamp. It breaks ties, and makes
// timestamps unique across a fleet.
type NodeID uint64

// String returns the id as 16 hex digits, as it stands in a timestamp.
func (n NodeID) String() string {
	var b [codec.NodeLen]byte
	codec.PutNode(&b, uint64(n))
	return string(b[:])
}

// Timestamp is one point in the order of events: Unix nanoseconds, then the
// node that issued it. The physical part is whole microseconds, and the last
// three decimal digits count the events within a microsecond.
//
// A Timestamp is a small value, comparable with == and usable as a map key. The
// zero value stands for "none", and is before everything that a clock issues.
type Timestamp struct {
	ns   int64
	node NodeID
}

// counterSize is the number of counter values in one microsecond.
const counterSize = int64(time.Microsecond)

// NewTimestamp returns the timestamp with the given parts. One from before 1970
// can be compared and printed, but has no encoding.
func NewTimestamp(unixNano int64, node NodeID) Timestamp {
	return Timestamp{ns: unixNano, node: node}
}

// UnixNano returns the physical time and the counter as one number.
func (t Timestamp) UnixNano() int64 { return t.ns }

// Time returns the physical part, without the counter, in UTC.
func (t Timestamp) Time() time.Time { return time.Unix(0, t.ns-int64(t.Counter())).UTC() }

// Counter returns the logical part, from 0 to 999.
func (t Timestamp) Counter() int { return int((t.ns%counterSize + counterSize) % counterSize) }

// Node returns the id of the clock that issued t.
func (t Timestamp) Node() NodeID { return t.node }

// IsZero reports whether t is the zero Timestamp.
func (t Timestamp) IsZero() bool { return t == Timestamp{} }

// Compare returns -1 if t is before u, 0 if they are equal and +1 if t is after u.
func (t Timestamp) Compare(u Timestamp) int {
	if t.ns != u.ns {
		return cmp.Compare(t.ns, u.ns)
	}
	return cmp.Compare(t.node, u.node)
}

// Before reports whether t sorts before u.
func (t Timestamp) Before(u Timestamp) bool {
	return t.ns < u.ns || t.ns == u.ns && t.node < u.node
}

// After reports whether t sorts after u.
func (t Timestamp) After(u Timestamp) bool { return u.Before(t) }

// String returns the text form, such as
// 2026-12-21T10:15:00.123456007Z-9f3a5c0e7b1d2468. Its byte order is the order
// of timestamps.
func (t Timestamp) String() string {
	if t.ns < 0 {
		return time.Unix(0, t.ns).UTC().Format("2006-01-02T15:04:05.000000000Z-") + t.node.String()
	}
	var b [textLen]byte
	t.format(&b)
	return string(b[:])
}

// LogValue implements [slog.LogValuer] with the text form.
func (t Timestamp) LogValue() slog.Value { return slog.StringValue(t.String()) }

// wholeMicros cuts the counter off a time that is not before 1970.
func wholeMicros(ns int64) int64 { return ns - int64(uint64(ns)%uint64(counterSize)) }
