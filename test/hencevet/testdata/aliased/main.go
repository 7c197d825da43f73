package main

import (
	"net/http"

	"github.com/hence/hence/hlc"
	"github.com/hence/hence/httpmw"
)

func wrap(client *http.Client) { client.Transport = httpmw.WrapTransport(client.Transport, hlc.New()) }

func main() {
	wrap(http.DefaultClient)
	http.Get("u")
}
