package clients

import (
	"encoding/json"
	"net/http"
	"time"
)

func defaults(req *http.Request) {
	http.Get("u")              // want `^http.Get sends without time: use a client .* httpmw.WrapTransport\(base, clock\)`
	http.Head("u")             // want "http.Head"
	http.Post("u", "", nil)    // want "http.Post"
	http.PostForm("u", nil)    // want "http.PostForm"
	http.DefaultClient.Do(req) // want "http.Client.Do"
	client := http.DefaultClient
	client.Get("u") // want "http.Client.Get"
	get := http.Get
	get("u") // want "http.Get"
	passedIn(http.DefaultClient, nil, nil, req)
	req.Header.Get("k")
}

func madeHere(req *http.Request) {
	(&http.Client{Timeout: time.Second}).Do(req)                                       // want "http.Client.Do"
	(&http.Client{Transport: &http.Transport{}}).Do(req)                               // want "http.Client.Do"
	(&http.Client{Transport: http.DefaultTransport}).Do(req)                           // want "http.Client.Do"
	(&http.Client{Transport: http.DefaultTransport.(*http.Transport).Clone()}).Do(req) // want "http.Client.Do"
	var zero http.Client
	zero.Do(req) // want "http.Client.Do"
	var d doer = newClient()
	d.Do(req) // want "http.Client.Do"
}

func newClient() *http.Client { return &http.Client{} }

type doer interface {
	Do(*http.Request) (*http.Response, error)
}

type own struct{ base http.RoundTripper }

func (o own) RoundTrip(req *http.Request) (*http.Response, error) {
	return http.DefaultTransport.RoundTrip(req)
}

func passedIn(client *http.Client, transport http.RoundTripper, d doer, req *http.Request) {
	client.Do(req)
	d.Do(req)
	(&http.Client{Transport: transport}).Do(req)
	(&http.Client{Transport: own{&http.Transport{}}}).Do(req)
	copied := *client
	copied.Do(req)
	if client == nil {
		client = http.DefaultClient
	}
	client.Do(req)
}

func changedElsewhere(change func(*http.Client), req *http.Request) {
	client, decoded := &http.Client{}, &http.Client{}
	change(client)
	client.Do(req)
	json.Unmarshal(nil, decoded)
	decoded.Do(req)
}

type API struct {
	fixed, optional, lent *http.Client
	inline                http.Client
	byHost                map[string]*http.Client
	Exported              *http.Client
}

func New(given *http.Client) *API {
	api := &API{fixed: &http.Client{}, optional: &http.Client{}, lent: &http.Client{}, Exported: &http.Client{}}
	if given != nil {
		api.optional, api.byHost["h"] = given, given
	}
	return api
}

func (a *API) Client() *http.Client { return a.lent }

var Shared = &http.Client{}

func (a *API) call(req *http.Request) {
	a.fixed.Do(req)  // want "http.Client.Do"
	a.inline.Do(req) // want "http.Client.Do"
	a.optional.Do(req)
	a.lent.Do(req)
	a.byHost["h"].Do(req)
	a.Exported.Do(req)
	Shared.Do(req)
}
