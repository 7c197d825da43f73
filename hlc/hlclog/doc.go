// Package hlclog puts hybrid timestamps on log records, so that the logs of many
// services sort into one order, in a log store or with the command hence.
//
// [Wrap] and [WrapWith] are for log/slog, and [WrapTimed] also sets each record's time.
// [Fields] and [Time] do the same in the hook of any other logger. [NewWriter] is for a
// logger that has no context. The package needs only the standard library.
package hlclog
