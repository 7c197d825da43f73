package hlc

import (
	"cmp"
	"context"
	"strings"

	"github.com/hence/hence/hlc/internal/codec"
	"github.com/hence/hence/hlc/internal/physical"
	"github.com/hence/hence/internal/wiring"
)

const (
	// maxStamps bounds the work that one message can cause.
	maxStamps = 16
	// commaSearch bounds the search for the end of a stamp. It is far above the length
	// of any, so that an oversized stamp does not hide a good one behind it.
	commaSearch = 8192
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

// Receive takes the values of a message's [Header], splits them on commas, and
// updates the clock with the greatest stamp that is well formed, properly signed
// and within the limit. It looks at 16 stamps at most, and ticks once.
//
// Receive cannot fail. A refused stamp is counted and logged, and its cause is in
// the Receipt; deliver the message all the same.
func (c *Clock) Receive(values ...string) Receipt { return c.ReceiveFrom("", values...) }

// ReceiveFrom is [Clock.Receive] for a caller that knows where the message came
// from. where, such as an address or a topic, is named in any [Event].
func (c *Clock) ReceiveFrom(where string, values ...string) Receipt {
	return c.Adapter().Receive(Inside, where, values...)
}

// Receive is [Clock.ReceiveFrom] for a transport that strangers can reach.
func (a Adapter) Receive(from Sender, where string, values ...string) Receipt {
	c := a.clock
	now, ok := c.wall.Estimate(c.wall.Monotonic())
	if !ok {
		now = c.wall.Refresh()
	}
	// Nearly every message has one stamp, from a moment ago, that teaches nothing.
	if len(values) == 1 && c.keys == nil && from == Inside {
		ns, node, ok := c.text.Parse(values[0])
		if remote := (Timestamp{ns, NodeID(node)}); ok && remote.ns <= now.Wall && !c.due(remote, now) {
			c.accepted.Add(1)
			local := c.tick(max(c.timeAt(now), remote.ns+1))
			c.events.deliver()
			return Receipt{Remote: remote, Local: local}
		}
	}
	remote, local, err := c.receive(values, &inbound{from: from, where: where, now: now})
	if remote.IsZero() && err == nil && from == Inside {
		c.missing.Add(1)
	}
	return Receipt{remote, local, err}
}

func (c *Clock) receive(values []string, in *inbound) (remote, local Timestamp, err error) {
	if len(values) == 1 && len(values[0]) <= longestStamp && strings.IndexByte(values[0], ',') < 0 {
		remote, err = c.receiveOne(values[0], in)
	} else {
		remote, err = c.receiveAll(values, in)
	}
	local = c.tick(max(c.timeAt(in.now), remote.ns+1))
	c.text.Follow(local.ns)
	c.events.deliver()
	return remote, local, err
}

// receiveAll returns the greatest stamp accepted, and the first refusal.
func (c *Clock) receiveAll(values []string, in *inbound) (greatest Timestamp, refusal error) {
	looked := 0
	for _, value := range values {
		for more := true; more; looked++ {
			if looked == maxStamps {
				return greatest, cmp.Or(refusal, c.reject(malformed(value, "the message has more than 16 stamps"), 0, in))
			}
			var stamp string
			stamp, value, more = cutStamp(value)
			remote, err := c.receiveOne(stamp, in)
			if remote.After(greatest) {
				greatest = remote
			}
			refusal = cmp.Or(refusal, err)
		}
	}
	return greatest, refusal
}

func cutStamp(list string) (stamp, rest string, more bool) {
	if i := strings.IndexByte(list[:min(len(list), commaSearch)], ','); i >= 0 {
		return list[:i], list[i+1:], i+1 < len(list)
	}
	return list, "", false
}

// receiveOne returns the zero Timestamp for a refused stamp and for an empty one.
func (c *Clock) receiveOne(stamp string, in *inbound) (Timestamp, error) {
	if len(stamp) > commaSearch {
		return Timestamp{}, c.reject(malformed(stamp, codec.TooLong), 0, in)
	}
	if stamp = codec.Trim(stamp); stamp == "" {
		return Timestamp{}, nil
	}
	remote, err := parseStamp(stamp)
	if err != nil {
		return Timestamp{}, c.reject(err, 0, in)
	}
	inFull := in.from == Inside
	if c.keys != nil {
		signed, err := c.keys.verify(stamp, remote.node)
		switch {
		case err == nil:
			inFull = true
		case !signed && c.acceptUnsigned:
			c.events.unsigned.Add(1)
		default:
			return Timestamp{}, c.reject(err, remote.node, in)
		}
	}
	switch {
	case !inFull:
		err = c.admitOutsider(remote, in)
	case remote.ns > in.now.Wall || c.due(remote, in.now):
		err = c.admit(remote, physical.Origin{Age: parseAge(stamp)}, in)
	}
	if err != nil {
		return Timestamp{}, err
	}
	if in.from != Undecided {
		c.accepted.Add(1)
	}
	return remote, nil
}

// reject refuses a stamp without telling the table of peers.
func (c *Clock) reject(err error, peer NodeID, in *inbound) error {
	e := Event{Kind: StampRefused, Peer: peer, Where: in.where, Err: err}
	if in.from == Outside {
		e.Kind = OutsiderRefused
	}
	if in.from != Undecided {
		c.events.record(&e, in.now)
	}
	return err
}
