package itc

import (
	"fmt"
	"strconv"

	"github.com/hence/hence/clocks"
	"github.com/hence/hence/clocks/internal/wire"
)

// The first byte names the format, so that a share is never taken for a timestamp
// and a later format can be told apart.
const (
	timestampFormat = 1
	shareFormat     = 2
)

// maxSize holds maxBranches with counts of the full 64 bits.
const maxSize = 1 << 20

// String returns the tree in the paper's notation, such as (1, 0, 2). It is for
// people; programs use MarshalText.
func (t Timestamp) String() string { return string(appendTree(nil, t.events(), 0)) }

func appendTree(b []byte, e *event, base uint64) []byte {
	if e.left == nil {
		return strconv.AppendUint(b, e.low-base, 10)
	}
	b = strconv.AppendUint(append(b, '('), e.low-base, 10)
	b = appendTree(append(b, ", "...), e.left, e.low)
	b = appendTree(append(b, ", "...), e.right, e.low)
	return append(b, ')')
}

// MarshalBinary returns the compact form, which is the same for equal timestamps.
func (t Timestamp) MarshalBinary() ([]byte, error) {
	w := writer{data: []byte{timestampFormat}}
	w.event(t.events(), 0)
	return w.data, nil
}

// UnmarshalBinary reads what MarshalBinary wrote. The limits are 4,096 levels,
// 16,384 branches and 1 MiB. On error t is untouched.
func (t *Timestamp) UnmarshalBinary(data []byte) error {
	r := newReader(data, timestampFormat, "timestamp")
	tree := r.event(0, 0)
	if err := r.finish(); err != nil {
		return err
	}
	t.tree = tree
	return nil
}

// MarshalText returns the binary form in unpadded base64url. JSON uses it too.
func (t Timestamp) MarshalText() ([]byte, error) { return asText(t.MarshalBinary()) }

// UnmarshalText reads what MarshalText wrote, within the limits of UnmarshalBinary.
func (t *Timestamp) UnmarshalText(text []byte) error {
	return wire.FromText("itc timestamp", text, maxSize, t.UnmarshalBinary)
}

// MarshalBinary returns the compact form. It fails on an empty share.
func (s Share) MarshalBinary() ([]byte, error) {
	if s.id == nil {
		return nil, errZeroShare
	}
	w := writer{data: []byte{shareFormat}}
	w.id(s.id)
	w.event(s.events, 0)
	return w.data, nil
}

// UnmarshalBinary reads what MarshalBinary wrote. Each of the share's two trees has
// the limits of [Timestamp.UnmarshalBinary]. On error s is untouched.
func (s *Share) UnmarshalBinary(data []byte) error {
	r := newReader(data, shareFormat, "share")
	i := r.id(0)
	if i == nil {
		r.fail(clocks.ErrMalformed, "has a share that owns nothing")
	}
	r.branches = 0
	events := r.event(0, 0)
	if err := r.finish(); err != nil {
		return err
	}
	*s = Share{i, events}
	return nil
}

// MarshalText returns the binary form in unpadded base64url. JSON uses it too.
func (s Share) MarshalText() ([]byte, error) { return asText(s.MarshalBinary()) }

// UnmarshalText reads what MarshalText wrote, within the limits of UnmarshalBinary.
func (s *Share) UnmarshalText(text []byte) error {
	return wire.FromText("itc share", text, maxSize, s.UnmarshalBinary)
}

func asText(data []byte, err error) ([]byte, error) {
	if err != nil {
		return nil, err
	}
	return wire.ToText(data), nil
}

func newReader(data []byte, format byte, what string) *reader {
	if err := wire.CheckSize("itc "+what, len(data), maxSize); err != nil {
		return &reader{err: err}
	}
	if len(data) == 0 || data[0] != format {
		return &reader{err: fmt.Errorf("%w: %s is not an itc %s, which starts with byte %d",
			clocks.ErrMalformed, wire.Quote(data), what, format)}
	}
	return &reader{data: data[1:]}
}
