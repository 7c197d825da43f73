// Package wire holds what the decoders of the clocks share.
package wire

import (
	"encoding/base64"
	"fmt"
	"strconv"

	"github.com/hence/hence/clocks"
)

// Quote returns a bounded, escaped part of untrusted input, for an error.
func Quote[S string | []byte](input S) string {
	const most = 48
	if len(input) > most {
		return strconv.QuoteToASCII(string(input[:most])) + "..."
	}
	return strconv.QuoteToASCII(string(input))
}

// CheckSize refuses input of more than limit bytes. what names the format.
func CheckSize(what string, size, limit int) error {
	if size > limit {
		return fmt.Errorf("%w: %s of %d bytes, and the limit is %d", clocks.ErrTooLarge, what, size, limit)
	}
	return nil
}

// ToText turns a binary form into text that needs no escaping in a header, a
// URL, baggage or JSON.
func ToText(binary []byte) []byte {
	return base64.RawURLEncoding.AppendEncode(nil, binary)
}

// FromText undoes ToText, for a binary form of at most limit bytes, and gives that to unmarshal.
func FromText(what string, text []byte, limit int, unmarshal func([]byte) error) error {
	if err := CheckSize(what, len(text), base64.RawURLEncoding.EncodedLen(limit)); err != nil {
		return err
	}
	binary, err := base64.RawURLEncoding.Strict().AppendDecode(nil, text)
	if err != nil {
		return fmt.Errorf("%w: %s %s is not unpadded base64url; pass what MarshalText wrote",
			clocks.ErrMalformed, what, Quote(text))
	}
	return unmarshal(binary)
}
