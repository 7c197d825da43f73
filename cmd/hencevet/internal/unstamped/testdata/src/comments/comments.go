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

func use(...any) {}

func status(resp *http.Response, _ error) int { return resp.StatusCode }

//hencevet:ignore
var first = []int{
	status(http.Get("u")),
}

//hencevet:ignore a function is no statement
func statements(n int) {
	//hencevet:ignore
	use(
		status(http.Get("u")),
	)
	use(status(http.Get("u")),
		1, //hencevet:ignore
	)
	http.Post("u",
		"text/plain", nil,
	) //hencevet:ignore
	http.Get("u") // want `^http.Get sends without time: use a client whose Transport is httpmw.WrapTransport\(base, clock\)$`

	use(func() {
		http.Get("u") //hencevet:ignore
		http.Get("u") // want "without time"
	})
	switch n {
	case 1:
		http.Get("u") // want "without time"
		http.Get("u") //hencevet:ignore
	}
}
