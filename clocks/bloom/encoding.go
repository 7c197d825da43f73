package bloom

import (
	"encoding/binary"
	"fmt"
	"math"
	"slices"

	"github.com/hence/hence/clocks"
	"github.com/hence/hence/clocks/internal/wire"
)

const (
	format  = 1
	maxSize = 41 << 10 // holds maxCells of the full 64 bits
)

// String returns the text form.
func (t Timestamp) String() string { return string(wire.ToText(t.encode())) }

// MarshalBinary returns the byte 1 and then, unless t is zero, these unsigned
// varints: the number of hashes, the number of cells, the least counter, and each
// counter less that.
func (t Timestamp) MarshalBinary() ([]byte, error) { return t.encode(), nil }

// MarshalText returns the binary form in unpadded base64url. JSON uses it too.
func (t Timestamp) MarshalText() ([]byte, error) { return wire.ToText(t.encode()), nil }

// UnmarshalText reads what MarshalText wrote, within the limits of UnmarshalBinary.
func (t *Timestamp) UnmarshalText(text []byte) error {
	return wire.FromText("Bloom timestamp", text, maxSize, t.UnmarshalBinary)
}

// UnmarshalBinary reads what MarshalBinary wrote. The format is flat, and the limits
// are 4,096 cells and 41 KiB. On error t is untouched.
func (t *Timestamp) UnmarshalBinary(data []byte) error {
	if err := wire.CheckSize("Bloom timestamp", len(data), maxSize); err != nil {
		return err
	}
	malformed := func(why string) error {
		return fmt.Errorf("%w: Bloom timestamp %s %s; pass what was marshaled", clocks.ErrMalformed, wire.Quote(data), why)
	}
	if len(data) == 0 || data[0] != format {
		return malformed("does not start with byte 1")
	}
	if len(data) == 1 {
		*t = Timestamp{}
		return nil
	}
	numbers, ok := uvarints(data[1:])
	if !ok || len(numbers) < 3 {
		return malformed("is cut off or has a number of more than 64 bits")
	}
	hashes, count, least, cells := numbers[0], numbers[1], numbers[2], numbers[3:]
	switch {
	case count > maxCells:
		return fmt.Errorf("%w: Bloom timestamp of %d cells, and the limit is %d", clocks.ErrTooLarge, count, maxCells)
	case count < minCells || hashes < 1 || hashes > maxHashes:
		return malformed("has a number of cells or hashes that no clock can have")
	case count != uint64(len(cells)):
		return malformed("does not have as many cells as it says")
	case slices.Max(cells) > math.MaxUint64-least:
		return malformed("has a counter of more than 64 bits")
	}
	for i := range cells {
		cells[i] += least
	}
	*t = Timestamp{cells, int(hashes)}
	return nil
}

func (t Timestamp) encode() []byte {
	if t.IsZero() {
		return []byte{format}
	}
	least := slices.Min(t.cells)
	b := append(make([]byte, 0, 16+len(t.cells)), format)
	b = binary.AppendUvarint(b, uint64(t.hashes))
	b = binary.AppendUvarint(b, uint64(len(t.cells)))
	b = binary.AppendUvarint(b, least)
	for _, n := range t.cells {
		b = binary.AppendUvarint(b, n-least)
	}
	return b
}

func uvarints(data []byte) ([]uint64, bool) {
	numbers := make([]uint64, 0, len(data))
	for len(data) > 0 {
		n, size := binary.Uvarint(data)
		if size <= 0 {
			return nil, false
		}
		numbers, data = append(numbers, n), data[size:]
	}
	return numbers, true
}
