package main

import (
	"net/http"

	"github.com/hence/hence/hlc"
	"github.com/hence/hence/test/hencevet/testdata/setup"
)

func main() {
	setup.Init(hlc.New())
	http.Get("u")
	http.DefaultClient.Get("u")
	new(http.Client).Get("u")
}
