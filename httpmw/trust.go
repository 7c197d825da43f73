package httpmw

import (
	"net"
	"net/http"
	"net/netip"

	"github.com/hence/hence/internal/adapt"
)

func (c *config) trustInCaller(r *http.Request) adapt.Trust {
	if c.trust != nil {
		return adapt.Chosen(c.trust(r))
	}
	return adapt.Judged(adapt.ForwardedInside(carrier(r.Header)) && callerInside(r))
}

// callerInside takes an address without a port for outside: only middleware that believes
// a header writes one, such as chi's RealIP.
func callerInside(r *http.Request) bool {
	switch r.RemoteAddr {
	case "", "@", "192.0.2.1:1234": // no connection, a socket file, and httptest.NewRequest
		return true
	}
	if peer, err := netip.ParseAddrPort(r.RemoteAddr); err == nil {
		return adapt.InsideIP(peer.Addr())
	}
	local, ok := r.Context().Value(http.LocalAddrContextKey).(net.Addr)
	return r.RemoteAddr[0] == '/' || ok && !adapt.IsNetwork(local)
}

// hostInside judges the host that answered req through base. remote is the address that base
// connected to, or nil if it made no connection, as a mock or a cache does.
func (t *transport) hostInside(base http.RoundTripper, req *http.Request, remote *net.Addr) bool {
	if remote == nil {
		return !t.wentOutside.Load()
	}
	proxyFor := http.ProxyFromEnvironment
	if plain, ok := base.(*http.Transport); ok {
		proxyFor = plain.Proxy
	}
	inside := adapt.InsideAddr(*remote)
	if inside && proxyFor != nil && req.URL != nil {
		if proxy, _ := proxyFor(req); proxy != nil { // then only an address in the URL tells of the host
			ip, _ := netip.ParseAddr(req.URL.Hostname())
			inside = adapt.InsideIP(ip)
		}
	}
	if !inside {
		t.wentOutside.Store(true)
	}
	return inside
}
