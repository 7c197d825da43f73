package hlc

import (
	"errors"
	"fmt"
	"strconv"
	"time"
)

// The reasons for which a stamp is refused. Test for them with [errors.Is]; the
// error that wraps one names the cause and the remedy.
var (
	// ErrMalformed means that the input is not a timestamp, or that a message
	// carried too many.
	ErrMalformed = errors.New("hlc: malformed stamp")
	// ErrTooFarAhead means that a timestamp is further ahead of this machine's
	// wall clock than [WithMaxOffset] allows.
	ErrTooFarAhead = errors.New("hlc: timestamp too far ahead")
	// ErrBadSignature means that a stamp's signature is missing, wrong, or made
	// with a key that is not in the [Keyring].
	ErrBadSignature = errors.New("hlc: bad signature")
	// ErrOutsider means that a sender from outside the fleet is more than half a second ahead.
	ErrOutsider = errors.New("hlc: an outsider is too far ahead")
)

// The errors below format their text only when it is read, so that refusing a
// stamp costs about what accepting one does.

// malformedError holds a copy of the start of the input, so that it keeps no
// large message alive.
type malformedError struct {
	problem string
	size    int
	start   [56]byte
}

func malformed(input, problem string) error {
	e := &malformedError{problem: problem, size: len(input)}
	copy(e.start[:], input)
	return e
}

func (e *malformedError) Unwrap() error { return ErrMalformed }

func (e *malformedError) Error() string {
	quoted := strconv.QuoteToASCII(string(e.start[:min(e.size, len(e.start))]))
	if e.size > len(e.start) {
		quoted += fmt.Sprintf("... (%d bytes)", e.size)
	}
	return fmt.Sprintf("%v %s: %s; the sender must write one stamp, like 2026-12-21T10:15:00.123456007Z-9f3a5c0e7b1d2468",
		ErrMalformed, quoted, e.problem)
}

type aheadError struct {
	remote     Timestamp
	gap, limit time.Duration
}

func (e *aheadError) Unwrap() error { return ErrTooFarAhead }

func (e *aheadError) Error() string {
	if e.gap <= e.limit {
		return fmt.Sprintf("%v: node %s sent %s, and no clock goes past the year 2199; fix that node's clock",
			ErrTooFarAhead, e.remote.node, e.remote)
	}
	return fmt.Sprintf("%v: node %s is %v ahead of this machine's wall clock, and the limit is %v; "+
		"fix the time on whichever machine is wrong, give its clock hlc.WithoutWallClock if that cannot be done, or raise hlc.WithMaxOffset",
		ErrTooFarAhead, e.remote.node, e.gap, e.limit)
}

type outsideError struct{ gap time.Duration }

func (e *outsideError) Unwrap() error { return ErrOutsider }

func (e *outsideError) Error() string {
	return fmt.Sprintf("%v: it is %v ahead of this machine's wall clock, and may be %v", ErrOutsider, e.gap, outsideReach)
}

type signatureProblem int

const (
	signatureMissing signatureProblem = iota
	signatureGarbled
	signatureUnknownKey
	signatureWrong
)

type signatureError struct {
	node    NodeID
	problem signatureProblem
	keyID   keyID
}

func (e *signatureError) Unwrap() error { return ErrBadSignature }

func (e *signatureError) Error() string {
	var what string
	switch e.problem {
	case signatureMissing:
		what = "is not signed; give the sender hlc.WithKeyring, or use hlc.WithUnsignedAccepted here until it has one"
	case signatureGarbled:
		what = "has a signature that is not s.<8 hex digits>.<32 hex digits>; check what rewrites the header on the way"
	case signatureUnknownKey:
		what = fmt.Sprintf("is signed with key id %08x, which is not in this keyring; give both sides the same keys", e.keyID)
	case signatureWrong:
		what = fmt.Sprintf("does not match its signature by key id %08x; it was forged or changed on the way, so find its sender", e.keyID)
	}
	return fmt.Sprintf("%v: the stamp of node %s %s", ErrBadSignature, e.node, what)
}
