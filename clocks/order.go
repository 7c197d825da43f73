package clocks

import "strconv"

// Order is how one event stands to another. a.Compare(b) == Before reads
// "a happened before b".
type Order int

// The four ways in which two events can be related.
const (
	Equal      Order = iota // the same history
	Before                  // the second event knows of the first
	After                   // the first event knows of the second
	Concurrent              // neither knows of the other
)

// String returns "equal", "before", "after" or "concurrent".
func (o Order) String() string {
	if Equal <= o && o <= Concurrent {
		return [...]string{Equal: "equal", Before: "before", After: "after", Concurrent: "concurrent"}[o]
	}
	return "Order(" + strconv.Itoa(int(o)) + ")"
}
