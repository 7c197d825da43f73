package adapt

import (
	"context"
	"slices"

	"github.com/hence/hence/hlc"
)

// A Mark says which message a Receipt belongs to, where the Receipt cannot: all of the
// message's stamps were refused, so it names none. The nil Mark is for any other message.
type Mark struct {
	local  hlc.Timestamp // that of the Receipt
	stamps []string
}

type markKey struct{}

// MarkOf returns the Mark of a message that has been received.
func MarkOf[C Carrier](receipt hlc.Receipt, carrier C) *Mark {
	if !isAllRefused(receipt) {
		return nil
	}
	return &Mark{local: receipt.Local, stamps: allStamps(carrier)}
}

// Context returns a child of ctx that holds receipt and its Mark.
func (m *Mark) Context(ctx context.Context, receipt hlc.Receipt) context.Context {
	if m != nil {
		ctx = context.WithValue(ctx, markKey{}, m)
	}
	return hlc.NewContext(ctx, receipt)
}

// NewContext is [hlc.NewContext] for a message that another reader may receive again.
func NewContext[C Carrier](ctx context.Context, receipt hlc.Receipt, carrier C) context.Context {
	return MarkOf(receipt, carrier).Context(ctx, receipt)
}

// markIn returns the Mark that ctx has for receipt, or nil.
func markIn(ctx context.Context, receipt hlc.Receipt) *Mark {
	if m, ok := ctx.Value(markKey{}).(*Mark); ok && m.local == receipt.Local {
		return m
	}
	return nil
}

// matches asks for only one stamp in common, since some carriers show only a key's first value.
func (m *Mark) matches(stamps []string) bool {
	return m != nil && slices.ContainsFunc(stamps, func(s string) bool { return s != "" && slices.Contains(m.stamps, s) })
}

func isAllRefused(r hlc.Receipt) bool { return r.Err != nil && r.Remote.IsZero() }

// allStamps returns the first stamps of a message, from its header and then its baggage.
func allStamps[C Carrier](carrier C) []string {
	var stamps []string
	header := carrier.Values(hlc.Header)
	for _, value := range header[:min(len(header), MostStamps)] {
		stamps = append(stamps, Unquote(value))
	}
	return append(stamps, BaggageStamps(carrier.Values(BaggageField))...)
}
