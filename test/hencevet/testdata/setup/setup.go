// Package setup wraps the default transport for its importers.
package setup

import (
	"net/http"

	"github.com/hence/hence/hlc"
	"github.com/hence/hence/httpmw"
)

func Init(clock *hlc.Clock) {
	http.DefaultTransport = httpmw.WrapTransport(http.DefaultTransport, clock)
}
