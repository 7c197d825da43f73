package httpmw_test

import (
	"net/http"
	"testing"

	"github.com/hence/hence/httpmw"
)

func swapDefaultTransport(t *testing.T, with http.RoundTripper) {
	old := http.DefaultTransport
	t.Cleanup(func() { http.DefaultTransport = old })
	http.DefaultTransport = with
}

func TestNilBaseFollowsTheDefaultTransport(t *testing.T) {
	url := serve(t, http.NotFoundHandler()).URL
	client := &http.Client{Transport: httpmw.WrapTransport(nil, newClock(0))}
	t.Run("mocked", func(t *testing.T) {
		swapDefaultTransport(t, roundTripFunc(func(r *http.Request) (*http.Response, error) {
			onlyStamp(t, r.Header)
			return &http.Response{StatusCode: http.StatusTeapot, Body: http.NoBody, Request: r}, nil
		}))
		first, _ := get(t, client, url, nil)
		second := must(client.Do(must(http.NewRequestWithContext(first.Request.Context(), http.MethodGet, url, nil))))
		equal(t, "statuses", [2]int{first.StatusCode, second.StatusCode}, [2]int{http.StatusTeapot, http.StatusTeapot})
	})
	resp, _ := get(t, client, url, nil)
	equal(t, "after the mock", resp.StatusCode, http.StatusNotFound)
}

// counting is a transport of the user's, around ours.
type counting struct {
	next  http.RoundTripper
	trips int
}

func (c *counting) RoundTrip(r *http.Request) (*http.Response, error) {
	c.trips++
	return c.next.RoundTrip(r)
}

func (c *counting) CloseIdleConnections() { (&http.Client{Transport: c.next}).CloseIdleConnections() }

func TestATransportWithANilBaseMayBecomeTheDefault(t *testing.T) {
	for _, nested := range []bool{false, true} {
		sent := 0
		initial := &idleCloser{roundTripFunc: func(r *http.Request) (*http.Response, error) {
			onlyStamp(t, r.Header)
			sent++
			return &http.Response{StatusCode: http.StatusOK, Body: http.NoBody}, nil
		}}
		swapDefaultTransport(t, initial)
		outer := &counting{next: httpmw.WrapTransport(nil, newClock(0))}
		if http.DefaultTransport = outer.next; nested {
			http.DefaultTransport = outer
		}
		http.DefaultClient.CloseIdleConnections()
		equal(t, "closed", initial.closed, true)

		get(t, http.DefaultClient, "http://127.0.0.1/", nil)
		outer.trips = 0 // the first request is what shows the loop
		get(t, http.DefaultClient, "http://127.0.0.1/", nil)
		equal(t, "requests sent", sent, 2)
		equal(t, "one trip through the user's transport", outer.trips == 1, nested)
	}
}
