package vector

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/hence/hence/clocks"
	"github.com/hence/hence/clocks/internal/wire"
)

// maxSize holds maxNodes names of maxName bytes even if each byte is escaped, so
// whatever is written can be read back.
const maxSize = 16 << 20

// String returns the JSON form.
func (v Vector) String() string { return string(v.encode()) }

// MarshalJSON returns an object such as {"a":3,"b":1}, sorted by node and without
// zeros: the form that GoVector writes and ShiViz reads. It fails only if Merge
// has taken v past 10,000 nodes, since no peer could read the result.
func (v Vector) MarshalJSON() ([]byte, error) {
	if v.Len() > maxNodes {
		return nil, errTooManyNodes()
	}
	return v.encode(), nil
}

// MarshalText returns the JSON form.
func (v Vector) MarshalText() ([]byte, error) { return v.MarshalJSON() }

// UnmarshalJSON is UnmarshalText, except that null leaves v as it is.
func (v *Vector) UnmarshalJSON(data []byte) error {
	if string(bytes.TrimSpace(data)) == "null" {
		return nil
	}
	return v.UnmarshalText(data)
}

// UnmarshalText replaces v by the vector in one flat JSON object. Counters are
// plain decimal integers that fit a uint64, and no node may appear twice.
// The limits are 10,000 nodes, 255 bytes a name and 16 MiB in all.
// On error v is untouched.
func (v *Vector) UnmarshalText(text []byte) error {
	if err := wire.CheckSize("vector", len(text), maxSize); err != nil {
		return err
	}
	entries, err := decode(text)
	if err != nil {
		return err
	}
	slices.SortFunc(entries, func(a, b entry) int { return strings.Compare(a.node, b.node) })
	for i := 1; i < len(entries); i++ {
		if entries[i].node == entries[i-1].node {
			return fmt.Errorf("%w: vector lists node %s twice; send one counter for each node",
				clocks.ErrMalformed, wire.Quote(entries[i].node))
		}
	}
	v.entries = slices.DeleteFunc(entries, func(e entry) bool { return e.count == 0 })
	return nil
}

func (v Vector) encode() []byte {
	b := append(make([]byte, 0, 2+24*v.Len()), '{')
	for i, e := range v.entries {
		if i > 0 {
			b = append(b, ',')
		}
		name, _ := json.Marshal(e.node) // a string always encodes
		b = append(append(b, name...), ':')
		b = strconv.AppendUint(b, e.count, 10)
	}
	return append(b, '}')
}

// decode reads tokens rather than a map, which would hide a repeated node, take
// null for zero, and be built in full before its size could be refused.
func decode(text []byte) ([]entry, error) {
	notAnObject := func() error {
		return fmt.Errorf(`%w: vector %s is not a JSON object in UTF-8 such as {"node":3}`,
			clocks.ErrMalformed, wire.Quote(text))
	}
	dec := json.NewDecoder(bytes.NewReader(text))
	dec.UseNumber()
	if token, err := dec.Token(); err != nil || token != json.Delim('{') || !utf8.Valid(text) {
		return nil, notAnObject()
	}
	var entries []entry
	for dec.More() {
		if len(entries) == maxNodes {
			return nil, errTooManyNodes()
		}
		key, keyErr := dec.Token()
		value, valueErr := dec.Token()
		if keyErr != nil || valueErr != nil {
			return nil, notAnObject()
		}
		e, err := newEntry(key, value)
		if err != nil {
			return nil, err
		}
		entries = append(entries, e)
	}
	if token, err := dec.Token(); err != nil || token != json.Delim('}') {
		return nil, notAnObject()
	}
	if _, err := dec.Token(); !errors.Is(err, io.EOF) {
		return nil, notAnObject()
	}
	return entries, nil
}

func newEntry(key, value json.Token) (entry, error) {
	node, _ := key.(string) // the decoder yields no other kind of key
	if err := checkName(node); err != nil {
		return entry{}, err
	}
	number, _ := value.(json.Number) // any other value leaves it empty, which does not parse
	count, err := strconv.ParseUint(number.String(), 10, 64)
	if err != nil {
		return entry{}, fmt.Errorf("%w: the counter of vector node %s must be a plain integer from 0 to 2^64-1",
			clocks.ErrMalformed, wire.Quote(node))
	}
	return entry{node, count}, nil
}
