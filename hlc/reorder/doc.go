// Package reorder merges messages from several sources into timestamp order.
//
// A [Buffer] holds each message for a fixed wait, so that earlier ones still on
// their way can overtake it. One that takes longer is delivered all the same,
// marked late. Each [Source] has a bounded share of the buffer, and blocks when
// that is full. An idle source delays nothing.
//
// A backlog needs more than a wait, since its sources are read at different
// speeds. A source that knows of messages still to come says so with
// [Source.Expect], and the buffer lets it catch up.
package reorder
