// Package gating decides, for HTTP and gRPC alike, whether a caller waits at a gate
// and for which timestamp. It needs only the standard library.
package gating

import (
	"context"
	"math"
	"strings"
	"time"

	"github.com/hence/hence/hlc"
	"github.com/hence/hence/hlc/catchup"
	"github.com/hence/hence/internal/adapt"
)

// Cookie names the cookie whose value is the timestamp of a client's last write.
const Cookie = "hlc-write"

// Always stands for a write of unknown time. No gate lets it through without a pass.
func Always() hlc.Timestamp { return hlc.NewTimestamp(math.MaxInt64, math.MaxUint64) }

// Awaited returns the timestamp that the sender of a message waits for: the greatest among
// the stamps that were received from it and the write cookies in its Cookie headers. That
// is zero if it has none, and [Always] if one was refused or is malformed. It is also
// Always if no clock took the stamps, or a framework dropped the Receipt from ctx.
func Awaited[C adapt.Carrier](ctx context.Context, message C, cookieHeaders []string) hlc.Timestamp {
	receipt, _ := hlc.FromContext(ctx)
	if receipt.Err != nil || receipt.Remote.IsZero() && adapt.HasStamps(message) {
		return Always()
	}
	greatest := receipt.Remote
	// net/http's parser allocates for each cookie, and drops a malformed one in silence.
	for _, header := range cookieHeaders {
		for pair := range strings.SplitSeq(header, ";") {
			value, ours := strings.CutPrefix(strings.TrimSpace(pair), Cookie+"=")
			if !ours {
				continue
			}
			written, err := hlc.Parse(strings.Trim(value, `"`))
			if err != nil {
				return Always()
			}
			if written.After(greatest) {
				greatest = written
			}
		}
	}
	return greatest
}

// Wait waits at gate for timeout at most. A caller that need not wait costs no timer.
func Wait(ctx context.Context, gate *catchup.Gate, timeout time.Duration, after hlc.Timestamp) error {
	if gate.Covers(after) {
		return nil
	}
	ctx, cancel := context.WithTimeout(ctx, timeout)
	defer cancel()
	return gate.Wait(ctx, after)
}

// Require panics if the function named fn was given no gate or no time to wait, so
// that the mistake shows at start-up.
func Require(fn string, gate *catchup.Gate, timeout time.Duration) {
	if gate == nil {
		panic(fn + ": the gate is nil; make one with catchup.New")
	}
	if timeout <= 0 {
		panic(fn + ": the timeout is " + timeout.String() + "; give a positive one, such as 2*time.Second")
	}
}
