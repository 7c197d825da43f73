package comments

import "net/http"

func get() {
	http.Get("u") //hencevet:ignore a third party
	http.Get("u") // want "without time"

	// hencevet:ignore
	// The reason may follow.
	http.Get("u")
	http.Get("u") // want "without time"

	http.Post( //nolint:noctx //hencevet:ignore
		"u", "text/plain", nil)

	//hencevet:ignore

	http.Get("u") // want "without time"
}
