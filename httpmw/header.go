package httpmw

import (
	"net/http"

	"github.com/hence/hence/hlc"
	"github.com/hence/hence/internal/adapt"
)

// headerKey is hlc.Header as net/http spells it.
const headerKey = "Hlc"

// carrier shows a header to [adapt.Receive].
type carrier http.Header

func (c carrier) Values(key string) []string {
	if key == hlc.Header {
		return stamps(http.Header(c))
	}
	return c["Baggage"] // the only other key that is asked for, without the cost of spelling it
}

// stamps returns the stamps of a message that has arrived.
func stamps(h http.Header) []string {
	if values, ok := h[headerKey]; ok {
		return values // net/http has put all spellings under this key
	}
	var values []string
	for key, more := range h {
		if adapt.IsStampKey(key) {
			values = append(values, more...)
		}
	}
	return values
}

// withoutStamps returns a copy of h with no stamp header and room for one. It
// shares the values, clipped so that appending to one cannot reach into h.
func withoutStamps(h http.Header) http.Header {
	clean := make(http.Header, len(h)+1)
	for key, values := range h {
		if !adapt.IsStampKey(key) {
			clean[key] = values[:len(values):len(values)]
		}
	}
	return clean
}
