package hlc

import (
	"cmp"
	"strings"

	"github.com/hence/hence/hlc/internal/physical"
)

// Header is the name under which a stamp travels: as an HTTP, NATS and Kafka
// header, and as a baggage member. It is matched in any letter case.
const Header = "hlc"

const (
	// maxStamps bounds the work that one message can cause.
	maxStamps = 16
	// commaSearch bounds the search for the end of a stamp. It is far above
	// maxStampLen, so that an oversized stamp does not hide a good one behind it.
	commaSearch = 8192
)

// Stamp returns [Clock.Now] in wire form, signed if the clock has keys.
func (c *Clock) Stamp() string {
	var b [signedLen]byte
	return string(b[:c.stamp(&b)])
}

// AppendStamp appends what [Clock.Stamp] would return to b.
func (c *Clock) AppendStamp(b []byte) []byte {
	var stamp [signedLen]byte
	return append(b, stamp[:c.stamp(&stamp)]...)
}

func (c *Clock) stamp(b *[signedLen]byte) (n int) {
	c.text.format((*[textLen]byte)(b[:]), c.Now().ns)
	if c.keys == nil {
		return textLen
	}
	c.keys.sign(b)
	return signedLen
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
	r := c.ReceiveMore(Receipt{}, where, values...)
	if r.Remote.IsZero() && r.Err == nil {
		c.missing.Add(1)
	}
	return r
}

// ReceiveMore is for adapters. It takes more stamps of the message that earlier is
// the Receipt of, such as those in its baggage, and returns one Receipt for all.
// [Stats] counts the message once: it is not accepted or refused a second time,
// and ReceiveMore never counts it as missing a stamp.
func (c *Clock) ReceiveMore(earlier Receipt, where string, values ...string) Receipt {
	in := inbound{where: where, now: c.wall.Read(), accepted: !earlier.Remote.IsZero(), refused: earlier.Err != nil}
	var r Receipt
	if len(values) == 1 && len(values[0]) <= signedLen && strings.IndexByte(values[0], ',') < 0 {
		r.Remote, r.Err = c.receiveOne(values[0], &in) // nearly every message
	} else {
		r.Remote, r.Err = c.receiveAll(values, &in)
	}
	if earlier.Remote.After(r.Remote) {
		r.Remote = earlier.Remote
	}
	if r.Err == nil {
		r.Err = earlier.Err
	}
	r.Local = c.tick(max(c.timeAt(in.now), r.Remote.ns+1))
	c.events.deliver()
	return r
}

// inbound is a message that is being received.
type inbound struct {
	where             string
	now               physical.Reading
	accepted, refused bool // it has been counted as such already
}

// receiveAll returns the greatest stamp accepted, and the first refusal.
func (c *Clock) receiveAll(values []string, in *inbound) (greatest Timestamp, refusal error) {
	looked := 0
	for _, value := range values {
		for more := true; more; looked++ {
			if looked == maxStamps {
				return greatest, cmp.Or(refusal, c.refuse(malformed(value, "the message has more than 16 stamps"), 0, in))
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
		return Timestamp{}, c.refuse(malformed(stamp, tooLong), 0, in)
	}
	if stamp = trim(stamp); stamp == "" {
		return Timestamp{}, nil
	}
	remote, err := parseStamp(stamp)
	if err != nil {
		return Timestamp{}, c.refuse(err, 0, in)
	}
	if c.keys != nil {
		signed, err := c.keys.verify(stamp, remote.node)
		switch {
		case !signed && c.acceptUnsigned:
			c.events.unsigned.Add(1)
		case err != nil:
			return Timestamp{}, c.refuse(err, remote.node, in)
		}
	}
	if err := c.admit(remote, &in.now, in.where); err != nil {
		return Timestamp{}, err
	}
	if !in.accepted {
		c.accepted.Add(1)
	}
	return remote, nil
}

func (c *Clock) refuse(err error, peer NodeID, in *inbound) error {
	if !in.refused {
		c.events.record(&Event{Kind: StampRefused, Peer: peer, Where: in.where, Err: err}, in.now)
	}
	return err
}
