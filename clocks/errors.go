package clocks

import "errors"

// The packages under clocks wrap these errors for bad input. Test for them with [errors.Is].
var (
	// ErrMalformed means that input is not in the format that its decoder reads.
	ErrMalformed = errors.New("clocks: malformed input")

	// ErrTooLarge means that input, or the result of accepting it, is past a
	// limit of size or depth. Nothing is ever truncated to fit.
	ErrTooLarge = errors.New("clocks: too large")

	// ErrTooFarAhead means that a counter is higher than an honest peer can
	// have counted. The package comment gives the limit.
	ErrTooFarAhead = errors.New("clocks: counter too far ahead")
)
