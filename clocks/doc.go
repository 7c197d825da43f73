// Package clocks holds the vocabulary of the clocks in the packages below it.
// Each answers a question that a hybrid clock (package hlc) cannot:
//
//   - lamport: one order for all events without physical time, and delivery in that order.
//   - vector: whether two events were concurrent.
//   - dvv: which writes to a replicated value conflict.
//   - itc: as vector, for members that come and go without names.
//   - bloom: as vector, in a fixed size, with a chance of error.
//   - truetime: whether an instant has certainly passed.
//   - snowflake: 64-bit ids in causal order.
//
// The clocks of lamport, vector, itc and bloom have the methods of hlc.Clock:
//
//	Now() T                     // record a local event or a send
//	Update(remote T) (T, error) // record a receipt; on error the clock is untouched
//	Peek() T                    // read without recording anything
//
// Their timestamps are immutable values with a text and a JSON form. Compare
// returns an [Order] where the order is partial, and an int, for
// slices.SortFunc, where it is total.
//
// # Counters
//
// A clock refuses a counter above 2⁶² plus the present Unix time in nanoseconds,
// with [ErrTooFarAhead]. No honest peer counts that far, and what is left of 64
// bits lasts for centuries. The limit rises faster than a clock can tick. So if a
// liar pushes a clock right up to it, honest peers refuse that clock only for as
// long as their wall clocks are behind its own, where a fixed limit would have
// them refuse it for good.
package clocks
