package httpmw

import (
	"net/http"
	"strings"

	"github.com/hence/hence/hlc"
	"github.com/hence/hence/internal/adapt"
)

// headerKey is hlc.Header as net/http spells it.
const headerKey = "Hlc"

// carrier makes a header an [adapt.Carrier].
type carrier http.Header

func (c carrier) Values(key string) []string {
	if key == hlc.Header {
		return stamps(http.Header(c))
	}
	return c[adapt.HTTPKey(key)]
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

// hasSignedStamp reports whether req has a stamp that its signature covers. AWS SigV4, its
// likes and HTTP message signatures all list the headers that they cover.
func hasSignedStamp(req *http.Request) bool {
	if len(stamps(req.Header)) == 0 {
		return false
	}
	lists := []string{req.Header.Get("Authorization"), req.Header.Get("Signature"), req.Header.Get("Signature-Input")}
	if req.URL != nil {
		for key, values := range req.URL.Query() { // a URL that was signed in advance
			if strings.HasSuffix(key, "-SignedHeaders") {
				lists = append(lists, values...)
			}
		}
	}
	for word := range strings.FieldsFuncSeq(strings.Join(lists, " "), func(c rune) bool { return strings.ContainsRune(` ;,="&`, c) }) {
		if adapt.IsStampKey(word) {
			return true
		}
	}
	return false
}
