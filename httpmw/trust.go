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
	return adapt.Judged(callerInside(r) && adapt.ForwardedInside(carrier(r.Header)))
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
// connected to, or nil if it made no connection, as a mock does.
func hostInside(base http.RoundTripper, req *http.Request, remote net.Addr) bool {
	if req.URL == nil || remote != nil && !adapt.InsideAddr(remote) {
		return remote == nil
	}
	proxyFor := http.ProxyFromEnvironment
	if t, ok := base.(*http.Transport); ok {
		proxyFor = t.Proxy
	}
	proxied := false
	if proxyFor != nil && remote != nil {
		proxy, _ := proxyFor(req)
		proxied = proxy != nil
	}
	if remote != nil && !proxied {
		return true
	}
	// The connection says nothing of the host, so only an address in the URL can.
	if ip, err := netip.ParseAddr(req.URL.Hostname()); err == nil {
		return adapt.InsideIP(ip)
	}
	return !proxied
}
