package hlc

import (
	"database/sql/driver"
	"encoding/binary"
	"fmt"

	"github.com/hence/hence/hlc/internal/codec"
)

const textLen, binaryLen = codec.Len, 16

// Parse reads a stamp: the text form of a timestamp, in either letter case, with
// any white space around it. Extensions are ignored, so a signature is not
// checked; [Keyring.Verify] does that. The error wraps [ErrMalformed].
func Parse(s string) (Timestamp, error) {
	return parseStamp(codec.Trim(s))
}

// MustParse is [Parse] for constants. It panics on an error.
func MustParse(s string) Timestamp {
	t, err := Parse(s)
	if err != nil {
		panic(err)
	}
	return t
}

func parseStamp(trimmed string) (Timestamp, error) {
	ns, node, problem := codec.Parse(trimmed)
	if problem != "" {
		return Timestamp{}, malformed(trimmed, problem)
	}
	return Timestamp{ns, NodeID(node)}, nil
}

func (t Timestamp) format(b *[textLen]byte) { codec.Format(b, t.ns, uint64(t.node)) }

// AppendText implements [encoding.TextAppender] with the form of [Timestamp.String].
func (t Timestamp) AppendText(b []byte) ([]byte, error) {
	if t.ns < 0 {
		return b, t.errNoEncoding()
	}
	var text [textLen]byte
	t.format(&text)
	return append(b, text[:]...), nil
}

// MarshalText implements [encoding.TextMarshaler]. JSON uses this form too,
// since a 64-bit number does not survive JavaScript.
func (t Timestamp) MarshalText() ([]byte, error) { return t.AppendText(nil) }

// UnmarshalText implements [encoding.TextUnmarshaler]. It accepts what [Parse] does.
func (t *Timestamp) UnmarshalText(text []byte) error { return t.setText(string(text)) }

func (t *Timestamp) setText(text string) error {
	parsed, err := Parse(text)
	if err == nil {
		*t = parsed
	}
	return err
}

// AppendBinary implements [encoding.BinaryAppender]: the nanoseconds, then the
// node, as 16 big-endian bytes. Their byte order is the order of timestamps.
func (t Timestamp) AppendBinary(b []byte) ([]byte, error) {
	if t.ns < 0 {
		return b, t.errNoEncoding()
	}
	b = binary.BigEndian.AppendUint64(b, uint64(t.ns))
	return binary.BigEndian.AppendUint64(b, uint64(t.node)), nil
}

// MarshalBinary implements [encoding.BinaryMarshaler] with the form of
// [Timestamp.AppendBinary].
func (t Timestamp) MarshalBinary() ([]byte, error) {
	return t.AppendBinary(make([]byte, 0, binaryLen))
}

// UnmarshalBinary implements [encoding.BinaryUnmarshaler].
func (t *Timestamp) UnmarshalBinary(data []byte) error {
	if len(data) != binaryLen {
		return fmt.Errorf("%w: %d bytes, but the binary form has %d; read text with Parse",
			ErrMalformed, len(data), binaryLen)
	}
	parsed := Timestamp{int64(binary.BigEndian.Uint64(data)), NodeID(binary.BigEndian.Uint64(data[8:]))}
	if parsed.ns < 0 {
		return parsed.errNoEncoding()
	}
	*t = parsed
	return nil
}

// Value implements [driver.Valuer] with the text form, so that ORDER BY on a
// text column gives the order of timestamps.
func (t Timestamp) Value() (driver.Value, error) {
	if t.ns < 0 {
		return nil, t.errNoEncoding()
	}
	return t.String(), nil
}

// Scan implements [database/sql.Scanner]. It reads the text form and the binary
// form. NULL gives the zero Timestamp.
func (t *Timestamp) Scan(src any) error {
	switch src := src.(type) {
	case nil:
		*t = Timestamp{}
		return nil
	case string:
		return t.setText(src)
	case []byte:
		if len(src) == binaryLen {
			return t.UnmarshalBinary(src)
		}
		return t.UnmarshalText(src)
	default:
		return fmt.Errorf("%w: cannot scan a %T; keep timestamps in a text or binary column", ErrMalformed, src)
	}
}

func (t Timestamp) errNoEncoding() error {
	return fmt.Errorf("%w: %s is before 1970; take timestamps from a Clock", ErrMalformed, t)
}
