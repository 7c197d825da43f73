package hlc

import (
	"context"
	"errors"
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

type receiptKey struct{}

// receiptContext does the work of context.WithValue in one allocation, not two.
type receiptContext struct {
	context.Context
	receipt Receipt
}

func (c *receiptContext) Value(key any) any {
	if key == (receiptKey{}) {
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
	if r, ok := ctx.Value(receiptKey{}).(*Receipt); ok {
		return *r, true
	}
	return Receipt{}, false
}

var errTwoClocks = errors.New("hlc: one clock received this request and another is sending for it, " +
	"which can put effects before causes; make one Clock per process and pass it to every adapter")

// Follow is for adapters, which call it before they stamp a message. If ctx
// holds a Receipt that another clock made, the process has two clocks by
// mistake: Follow orders this clock after that Receipt and reports [Miswired].
func (c *Clock) Follow(ctx context.Context) {
	r, ok := FromContext(ctx)
	if !ok || r.Local.node == c.node || r.Local.IsZero() {
		return
	}
	c.Report(Event{Kind: Miswired, Peer: r.Local.node, Err: errTwoClocks})
	_, _ = c.Update(r.Local) // a refusal is reported like any other
}
