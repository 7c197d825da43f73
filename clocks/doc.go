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
//
// Input with over 10,000 nodes or siblings, 16,384 branches or 4,096 cells, or past the
// size that its decoder documents, gives [ErrTooLarge]. Other bad input gives
// [ErrMalformed]. Nothing is truncated.
//
// # Formats
//
// These are fixed for all releases. The text of a binary form is unpadded base64url.
// In JSON, a text form is a string.
//
//   - lamport.Timestamp is text: the counter in 20 decimal digits, "-", and the node in
//     16 hex digits.
//   - lamport.Message is JSON: {"timestamp":"…","seq":1,"value":…}. seq counts the sender's
//     messages from 1. An acknowledgement adds "ack":true, and its value means nothing.
//   - vector.Vector is JSON and text: {"a":3,"b":1}, as GoVector writes and ShiViz reads. It
//     is written sorted and without zeros. A repeated node is refused, and so is a counter
//     that is no plain integer from 0 to 2⁶⁴−1.
//   - dvv.Set is JSON: {"version":{"a":2},"siblings":[{"node":"a","counter":2,"value":…}]}.
//     Each sibling is a different write that the version counts.
//   - itc.Timestamp is binary: the byte 1, and then an event.
//   - itc.Share is binary: the byte 2, and then an id and an event.
//   - bloom.Timestamp is binary: the byte 1, which stands alone for the zero timestamp. Then
//     come unsigned varints, as in encoding/binary: the number of hashes, the number of cells,
//     the least counter, and each counter less that.
//   - snowflake.ID is text: the decimal of ms<<22 | node<<12 | sequence, with ms counted
//     from 2010-11-04T01:42:54.657Z.
//   - The header of otelprop.Carry is the text form, with "%", "," and all but visible ASCII
//     percent-encoded. A receiver splits on commas, and reads up to 16 values.
//
// Interval trees are bits, most significant first, padded with zeros to a whole byte. They
// must be in the paper's normal form. This is not the paper's encoding, which has shorter
// codes for empty branches and another for numbers, so no other library reads these bytes.
//
//	id     = 00 (nothing) | 01 (all) | 1 id id
//	event  = 0 number | 1 number event event       a count, added to those of its ancestors
//	number = a 1 for each of its binary digits, a 0, then those digits but the first; zero is 0
//
// The Bloom hash is our own. Let mix be the output function of SplitMix64, and let all sums
// wrap at 64 bits. A clock's nth event since New, counted from 1, starts with
// s = mix(mix(node) + n). It then adds 0x9e3779b97f4a7c15 to s and draws the cell
// mix(s) mod cells, until it has as many different cells as hashes, and raises each by one.
package clocks
