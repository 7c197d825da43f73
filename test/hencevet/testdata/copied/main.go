// Wrapping other clients leaves the default one bare.
package main

import (
	"net/http"

	"github.com/hence/hence/hlc"
	"github.com/hence/hence/httpmw"
)

func main() {
	copied := *http.DefaultClient
	copied.Transport = httpmw.WrapTransport(nil, hlc.New())
	copied.Get("/")
	own := &http.Client{}
	own.Transport = copied.Transport
	own.Get("/")
	http.Get("/") // want http.Get
}
