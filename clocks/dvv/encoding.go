package dvv

import (
	"bytes"
	"encoding/json"
	"fmt"
	"slices"

	"github.com/hence/hence/clocks"
	"github.com/hence/hence/clocks/internal/counter"
	"github.com/hence/hence/clocks/internal/wire"
	"github.com/hence/hence/clocks/vector"
)

const maxSize = 16 << 20

// MarshalJSON returns an object such as
//
//	{"version":{"a":2},"siblings":[{"node":"a","counter":2,"value":"tea"}]}
//
// It refuses a set that is past the size limits of UnmarshalJSON.
func (s Set[V]) MarshalJSON() ([]byte, error) {
	if len(s.siblings) > maxSiblings {
		return nil, errTooManySiblings()
	}
	data, err := json.Marshal(struct {
		Version  vector.Vector `json:"version"`
		Siblings []sibling[V]  `json:"siblings"`
	}{s.version, append([]sibling[V]{}, s.siblings...)})
	if err != nil {
		return nil, err
	}
	if err := wire.CheckSize("dvv set", len(data), maxSize); err != nil {
		return nil, err
	}
	return data, nil
}

// UnmarshalJSON replaces s by what MarshalJSON wrote; null leaves it as it is.
// The limits are 10,000 siblings, 16 MiB, those of a vector for the version, and
// the 10,000 levels of encoding/json for a value. A forged counter, which would
// block all writes once merged, fails with clocks.ErrTooFarAhead.
// On error s is untouched.
func (s *Set[V]) UnmarshalJSON(data []byte) error {
	if err := wire.CheckSize("dvv set", len(data), maxSize); err != nil {
		return err
	}
	if string(bytes.TrimSpace(data)) == "null" {
		return nil
	}
	var raw struct {
		Version  json.RawMessage `json:"version"`
		Siblings json.RawMessage `json:"siblings"`
	}
	if json.Unmarshal(data, &raw) != nil || raw.Version == nil || !bytes.HasPrefix(raw.Siblings, []byte("[")) {
		return fmt.Errorf(`%w: dvv set %s is not a JSON object with "version" and a list of "siblings"`,
			clocks.ErrMalformed, wire.Quote(data))
	}
	var version vector.Vector
	if err := version.UnmarshalText(raw.Version); err != nil {
		return err
	}
	for node, count := range version.All() {
		if err := counter.Check(count); err != nil {
			return fmt.Errorf("dvv replica %s: %w", wire.Quote(node), err)
		}
	}
	siblings, err := decodeSiblings[V](raw.Siblings, version)
	if err != nil {
		return err
	}
	*s = Set[V]{version, siblings}
	return nil
}

// decodeSiblings reads one element at a time, so as to stop at the limit.
func decodeSiblings[V any](list []byte, version vector.Vector) ([]sibling[V], error) {
	dec := json.NewDecoder(bytes.NewReader(list))
	_, _ = dec.Token() // the opening bracket, which the caller has seen
	var siblings []sibling[V]
	for dec.More() {
		if len(siblings) == maxSiblings {
			return nil, errTooManySiblings()
		}
		var sib sibling[V]
		if err := dec.Decode(&sib); err != nil {
			return nil, fmt.Errorf("%w: dvv sibling %d: %.200q", clocks.ErrMalformed, len(siblings), err.Error())
		}
		if sib.Counter == 0 || !sib.knownTo(version) {
			return nil, fmt.Errorf("%w: dvv sibling %d of replica %s is not a write that the version counts",
				clocks.ErrMalformed, sib.Counter, wire.Quote(sib.Node))
		}
		siblings = append(siblings, sib)
	}
	slices.SortFunc(siblings, byDot)
	for i := 1; i < len(siblings); i++ {
		if d := siblings[i].dot; d == siblings[i-1].dot {
			return nil, fmt.Errorf("%w: dvv sibling %d of replica %s is listed twice",
				clocks.ErrMalformed, d.Counter, wire.Quote(d.Node))
		}
	}
	return siblings, nil
}
