package adapt

import (
	"net"
	"net/netip"
	"strings"

	"github.com/hence/hence/hlc"
)

// Trust is how far an HTTP or gRPC peer is believed. No rule tells inside from outside
// everywhere, so by default a mistake costs only order beyond half a second, and is logged.
type Trust int

const (
	// Full is for a peer inside the fleet, or one that WithTrust names.
	Full Trust = iota
	// Near is for any other peer under the default rule.
	Near
	// None is for a peer that WithTrust turns down.
	None
)

// Chosen returns the Trust that a user's predicate stands for.
func Chosen(trusted bool) Trust {
	if trusted {
		return Full
	}
	return None
}

// Judged returns the Trust that the default rule gives.
func Judged(inside bool) Trust {
	if inside {
		return Full
	}
	return Near
}

func (t Trust) sender() hlc.Sender {
	if t == Full {
		return hlc.Inside
	}
	return hlc.Outside
}

// InsideIP reports whether ip is private, loopback, link-local, or in 100.64.0.0/10, which
// clusters and VPNs use.
func InsideIP(ip netip.Addr) bool {
	ip = ip.Unmap()
	return ip.IsPrivate() || ip.IsLoopback() || ip.IsLinkLocalUnicast() || netip.PrefixFrom(netip.AddrFrom4([4]byte{100, 64}), 10).Contains(ip)
}

// InsideAddr reports whether a connection's remote end is inside. One that is no IP
// connection, such as a socket file or a pipe, has not left the machine.
func InsideAddr(addr net.Addr) bool {
	switch addr := addr.(type) {
	case nil:
		return false
	case *net.TCPAddr:
		return InsideIP(addr.AddrPort().Addr())
	}
	if peer, err := netip.ParseAddrPort(addr.String()); err == nil {
		return InsideIP(peer.Addr())
	}
	return !IsNetwork(addr)
}

// IsNetwork reports whether addr is that of an IP connection.
func IsNetwork(addr net.Addr) bool {
	return strings.HasPrefix(addr.Network(), "tcp") || strings.HasPrefix(addr.Network(), "udp")
}

// The headers in which proxies name their callers.
const (
	forwardedFor = "x-forwarded-for"
	realIP       = "x-real-ip"
	forwarded    = "forwarded"
)

// ForwardedInside reports whether every caller that a message's forwarding headers name is
// inside. What cannot be parsed is outside, so a header can only lower trust.
func ForwardedInside[C Carrier](message C) bool {
	return all(message.Values(forwardedFor), insideNode) && all(message.Values(realIP), insideNode) &&
		all(message.Values(forwarded), func(pair string) bool {
			key, node, ok := strings.Cut(pair, "=")
			return ok && (!strings.EqualFold(strings.TrimSpace(key), "for") || insideNode(strings.Trim(node, `" `)))
		})
}

func all(lists []string, holds func(element string) bool) bool {
	for _, list := range lists {
		for element := range strings.FieldsFuncSeq(list, func(c rune) bool { return c == ',' || c == ';' }) {
			if !holds(strings.TrimSpace(element)) {
				return false
			}
		}
	}
	return true
}

func insideNode(node string) bool {
	ip, err := netip.ParseAddr(strings.TrimSuffix(strings.TrimPrefix(node, "["), "]"))
	if err != nil {
		withPort, _ := netip.ParseAddrPort(node)
		ip = withPort.Addr()
	}
	return InsideIP(ip)
}
