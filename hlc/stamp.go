package hlc

import (
	"cmp"
	"strings"
	"time"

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
	// longestStamp is the most that this clock writes.
	longestStamp = signedLen + maxAgeLen
)

// Stamp returns [Clock.Now] in wire form: 47 bytes, and then a signature if the clock
// has keys, and an age of up to 7 bytes unless its own wall clock vouches for it.
func (c *Clock) Stamp() string {
	ns, age := c.send()
	if c.keys == nil && age == noAge { // as nearly always
		var b [textLen]byte
		c.text.format(&b, ns)
		return string(b[:])
	}
	var b [longestStamp]byte
	c.text.format((*[textLen]byte)(b[:]), ns)
	return string(c.extend(&b, age))
}

// AppendStamp appends what [Clock.Stamp] would return to b.
func (c *Clock) AppendStamp(b []byte) []byte {
	var stamp [longestStamp]byte
	ns, age := c.send()
	c.text.format((*[textLen]byte)(stamp[:]), ns)
	return append(b, c.extend(&stamp, age)...)
}

// extend adds the signature and the age to the timestamp at the start of b.
func (c *Clock) extend(b *[longestStamp]byte, age time.Duration) []byte {
	stamp := b[:textLen]
	if c.keys != nil {
		c.keys.sign(b)
		stamp = b[:signedLen]
	}
	if age != noAge {
		stamp = appendAge(stamp, age)
	}
	return stamp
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
	now, ok := c.wall.Estimate(c.wall.Monotonic())
	if !ok {
		now = c.wall.Refresh()
	}
	// Nearly every message has one stamp, from a moment ago, that teaches nothing.
	if len(values) == 1 && c.keys == nil {
		if remote, ok := c.text.parse(values[0]); ok && remote.ns <= now.Wall && !c.due(remote, now) {
			c.accepted.Add(1)
			local := c.tick(max(c.timeAt(now), remote.ns+1))
			c.events.deliver()
			return Receipt{Remote: remote, Local: local}
		}
	}
	remote, local, err := c.receive(values, &inbound{where: where, now: now})
	if remote.IsZero() && err == nil {
		c.missing.Add(1)
	}
	return Receipt{remote, local, err}
}

// ReceiveMore is for adapters. It takes more stamps of the message that earlier is
// the Receipt of, such as those in its baggage, and returns one Receipt for all.
// [Stats] counts the message once: it is not accepted or refused a second time,
// and ReceiveMore never counts it as missing a stamp.
func (a Adapter) ReceiveMore(earlier Receipt, where string, values ...string) Receipt {
	c := a.clock
	in := inbound{where: where, now: c.wall.Read(), accepted: !earlier.Remote.IsZero(), refused: earlier.Err != nil}
	remote, local, err := c.receive(values, &in)
	if earlier.Remote.After(remote) {
		remote = earlier.Remote
	}
	return Receipt{remote, local, cmp.Or(err, earlier.Err)}
}

func (c *Clock) receive(values []string, in *inbound) (remote, local Timestamp, err error) {
	if len(values) == 1 && len(values[0]) <= longestStamp && strings.IndexByte(values[0], ',') < 0 {
		remote, err = c.receiveOne(values[0], in)
	} else {
		remote, err = c.receiveAll(values, in)
	}
	local = c.tick(max(c.timeAt(in.now), remote.ns+1))
	c.text.follow(local.ns)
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
		return Timestamp{}, c.reject(malformed(stamp, tooLong), 0, in)
	}
	if stamp = trim(stamp); stamp == "" {
		return Timestamp{}, nil
	}
	remote, err := parseStamp(stamp)
	if err != nil {
		return Timestamp{}, c.reject(err, 0, in)
	}
	if c.keys != nil {
		signed, err := c.keys.verify(stamp, remote.node)
		switch {
		case !signed && c.acceptUnsigned:
			c.events.unsigned.Add(1)
		case err != nil:
			return Timestamp{}, c.reject(err, remote.node, in)
		}
	}
	if remote.ns > in.now.Wall || c.due(remote, in.now) {
		if err := c.admit(remote, physical.Origin{Age: parseAge(stamp)}, in); err != nil {
			return Timestamp{}, err
		}
	}
	if !in.accepted {
		c.accepted.Add(1)
	}
	return remote, nil
}

// reject refuses a stamp whose time is not to blame.
func (c *Clock) reject(err error, peer NodeID, in *inbound) error {
	c.refuse(&Event{Peer: peer, Err: err}, in)
	return err
}
