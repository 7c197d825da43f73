package httpmw

import (
	"net/http"
	"slices"
	"strings"

	"github.com/hence/hence/hlc"
	"github.com/hence/hence/internal/adapt"
	"github.com/hence/hence/internal/gating"
)

// RememberWrites is middleware that lets a plain browser read its own writes. It sets
// the cookie "hlc-write" on the response to any method but GET, HEAD, OPTIONS, TRACE and
// QUERY, whatever the status. The value is a timestamp from the moment that the headers
// leave, and [CatchUp] waits for it. The handler's own cookies are left alone.
//
// The cookie never moves a clock, so it needs no signature and is honoured from
// untrusted callers. A forged one only makes its sender wait.
//
// It has Path=/, Max-Age=60, HttpOnly and SameSite=Lax. It is Secure if the request came
// over TLS, or its X-Forwarded-Proto says so. [RememberWritesWith] changes these.
func RememberWrites(clock *hlc.Clock) func(http.Handler) http.Handler {
	adapt.RequireClock("httpmw.RememberWrites", clock)
	return RememberWritesWith(clock, func(*http.Cookie) {})
}

// RememberWritesWith is [RememberWrites] with other attributes. adjust is given each
// cookie before it is sent, and may change all but its name and value. Let the cookie
// outlive the longest lag of a view: once it has expired, its owner no longer waits.
//
// It calls adjust once at the start, and panics if the result is not a valid cookie.
func RememberWritesWith(clock *hlc.Clock, adjust func(*http.Cookie)) func(http.Handler) http.Handler {
	adapt.RequireClock("httpmw.RememberWritesWith", clock)
	checkAdjustment(adjust)
	return func(next http.Handler) http.Handler {
		return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			if !mayWrite(r.Method) {
				next.ServeHTTP(w, r)
				return
			}
			secure := r.TLS != nil || strings.EqualFold(r.Header.Get("X-Forwarded-Proto"), "https")
			out := &writer{inner: w, clock: clock, cookie: &writeCookie{secure: secure, adjust: adjust}}
			defer out.stamp() // on a panic too: the write may have been stored
			next.ServeHTTP(out.expose(), r)
		})
	}
}

func mayWrite(method string) bool {
	return !slices.Contains([]string{http.MethodGet, http.MethodHead, http.MethodOptions, http.MethodTrace, "QUERY"}, method)
}

// writeCookie is the cookie of one response.
type writeCookie struct {
	secure bool
	adjust func(*http.Cookie)
	added  string // what is in the header map, which a later one replaces
}

func (c *writeCookie) set(h http.Header, written hlc.Timestamp) {
	others := slices.DeleteFunc(slices.Clone(h["Set-Cookie"]), func(line string) bool { return c.added != "" && line == c.added })
	cookie := newCookie(written, c.secure)
	c.adjust(cookie)
	c.added = cookie.String()
	h["Set-Cookie"] = append(others, c.added)
}

func newCookie(written hlc.Timestamp, secure bool) *http.Cookie {
	return &http.Cookie{
		Name: gating.Cookie, Value: written.String(),
		Path: "/", MaxAge: 60, HttpOnly: true, Secure: secure, SameSite: http.SameSiteLaxMode,
	}
}

func checkAdjustment(adjust func(*http.Cookie)) {
	if adjust == nil {
		panic("httpmw.RememberWritesWith: adjust is nil; use RememberWrites for the default attributes")
	}
	sample := newCookie(hlc.Timestamp{}, true)
	name, value := sample.Name, sample.Value
	if adjust(sample); sample.Name != name || sample.Value != value {
		panic("httpmw.RememberWritesWith: adjust changed the cookie's name or value, which CatchUp reads; change only its attributes")
	}
	if err := sample.Valid(); err != nil {
		panic("httpmw.RememberWritesWith: " + err.Error() + "; have adjust set a valid one")
	}
}
