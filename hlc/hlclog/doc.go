// Package hlclog puts hybrid timestamps on log records, so that the logs of many
// services sort into one order. The command hence reads them.
//
// [Wrap] and [WrapWith] are for log/slog, and [NewWriter] is for any other logger.
// The package needs only the standard library.
package hlclog
