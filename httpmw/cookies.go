package httpmw

import (
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/hence/hence/hlc"
	"github.com/hence/hence/internal/gating"
)

// The lives of a write's two cookies, in seconds.
const shortLife, lastingLife = 60, 25 * 60 * 60

func newCookie(written hlc.Timestamp, secure bool) *http.Cookie {
	return &http.Cookie{
		Name: gating.ShortCookie, Value: written.String(),
		Path: "/", MaxAge: shortLife, HttpOnly: true, Secure: secure, SameSite: http.SameSiteLaxMode,
	}
}

// attributes are what follows the value in the Set-Cookie lines of a write.
type attributes struct {
	short, lasting string
	maxAge         int // of the short cookie
}

func attributesOf(cookie *http.Cookie) attributes {
	c := *cookie
	c.Name, c.Value, c.Quoted = "x", "", false
	c.Secure = c.Secure || c.SameSite == http.SameSiteNoneMode || c.Partitioned // or browsers would ignore it
	short := c.String()
	c.MaxAge, c.Expires = max(c.MaxAge, lastingLife), time.Time{}
	return attributes{strings.TrimPrefix(short, "x="), strings.TrimPrefix(c.String(), "x="), cookie.MaxAge}
}

var plainAttributes, secureAttributes = attributesOf(newCookie(hlc.Timestamp{}, false)), attributesOf(newCookie(hlc.Timestamp{}, true))

// setCookies adds the cookies of a write to h, in place of any that it added before.
func (w *writer) setCookies(h http.Header) {
	written, secure, attrs := w.ctx.Clock.Now(), cameOverTLS(&w.request), plainAttributes
	if adjust := w.ctx.adjust.Load(); adjust != nil {
		cookie := newCookie(written, secure)
		(*adjust)(cookie)
		attrs = attributesOf(cookie)
	} else if secure {
		attrs = secureAttributes
	}
	value, _ := written.AppendText(make([]byte, 0, 96)) // a clock issues nothing before 1970
	short, lasting := value, gating.EndedCookie
	switch w.ctx.leaves {
	case flushed:
		lasting = gating.StreamedCookie
	case early:
		value = gating.AppendEnded(value, 0)
	case afterHandler:
		value = gating.AppendEnded(value, attrs.maxAge)
		short = value
	}
	ours := w.begunWrite().cookies[:]
	others := slices.DeleteFunc(slices.Clone(h["Set-Cookie"]), func(line string) bool { return slices.Contains(ours, line) })
	ours[0], ours[1] = gating.ShortCookie+"="+string(short)+attrs.short, lasting+"="+string(value)+attrs.lasting
	if len(others) > 0 {
		ours = append(others, ours...)
	}
	h["Set-Cookie"] = ours
}

// cameOverTLS goes by the first proxy, which is the one that the browser spoke to.
func cameOverTLS(r *http.Request) bool {
	first := func(values []string) string {
		if len(values) == 0 {
			return ""
		}
		value, _, _ := strings.Cut(values[0], ",")
		return strings.ToLower(strings.ReplaceAll(strings.TrimSpace(value), `"`, ""))
	}
	return r.TLS != nil || first(r.Header["X-Forwarded-Proto"]) == "https" || strings.Contains(first(r.Header["Forwarded"]), "proto=https")
}
