package flagged

import "net/http"

func get() {
	http.Get("u")
	new(http.Client).Get("u")
}
