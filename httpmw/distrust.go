package httpmw

import (
	"io"
	"net/http"
	"strings"

	"github.com/hence/hence/internal/adapt"
)

// distrust removes the stamps of an untrusted host from its response. A reverse proxy would
// else pass them on: the header to [Middleware], and the trailer to a gRPC client.
func distrust(resp *http.Response) {
	resp.Header = adapt.WithoutTime(resp.Header)
	isGRPC := strings.HasPrefix(resp.Header.Get("Content-Type"), "application/grpc")
	if isGRPC && resp.Body != nil && resp.StatusCode != http.StatusSwitchingProtocols {
		resp.Body = &untrustedBody{ReadCloser: resp.Body, resp: resp}
	}
}

// untrustedBody cleans the trailer, which net/http fills in as the body ends.
type untrustedBody struct {
	io.ReadCloser
	resp *http.Response
}

func (b *untrustedBody) Read(p []byte) (int, error) {
	n, err := b.ReadCloser.Read(p)
	if err != nil && adapt.HasTime(b.resp.Trailer) {
		b.resp.Trailer = adapt.WithoutTime(b.resp.Trailer)
	}
	return n, err
}
