package hlc

import (
	"context"

	"github.com/hence/hence/internal/wiring"
)

// Receipt says what receiving one message did to the clock.
type Receipt struct {
	// Remote is the greatest stamp accepted, or zero if there was none.
	Remote Timestamp
	// Local is the receive event. It is always set, and after Remote.
	Local Timestamp
	// Err is why a stamp was refused, if one was. A message without a stamp is
	// no error.
	Err error
}

// receiptContext does the work of context.WithValue in one allocation, not two.
type receiptContext struct {
	context.Context
	receipt Receipt
}

func (c *receiptContext) Value(key any) any {
	if key == (wiring.ReceiptKey{}) {
		return &c.receipt
	}
	return c.Context.Value(key)
}

// NewContext returns a context that holds r.
func NewContext(ctx context.Context, r Receipt) context.Context {
	if ctx == nil {
		panic("hlc: NewContext was given a nil context; pass context.Background()")
	}
	return &receiptContext{ctx, r}
}

// FromContext returns the Receipt of the request or message that ctx belongs to.
func FromContext(ctx context.Context) (Receipt, bool) {
	if r, ok := ctx.Value(wiring.ReceiptKey{}).(*Receipt); ok {
		return *r, true
	}
	return Receipt{}, false
}
