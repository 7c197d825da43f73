package main

import (
	"net/http"

	"github.com/hence/hence/hlc"
	"github.com/hence/hence/httpmw"
)

func init() { http.DefaultClient.Transport = httpmw.WrapTransport(nil, hlc.New()) }

func main() {
	http.Get("u")
	http.DefaultClient.Get("u")
	new(http.Client).Get("u") // want http.Client.Get
}
