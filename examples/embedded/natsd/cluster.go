package natsd

import (
	"fmt"
	"net"
	"net/url"

	"github.com/nats-io/nats-server/v2/server"

	"github.com/hence/hence/examples/embedded/wire"
)

// A Member is one server's place in a cluster. It can be handed to another process as JSON.
type Member struct {
	Name    string
	Port    int      // where it takes routes
	Routes  []string // the wires to the other members
	DeadEnd string   // what it advertises, so that no route goes around the wires
}

// Join is the function to give [Start]. Clients stay with the server that they chose.
func (m Member) Join(o *server.Options) {
	o.ServerName = m.Name
	o.Cluster = server.ClusterOpts{Name: "cluster", Host: "127.0.0.1", Port: m.Port, Advertise: m.DeadEnd, NoAdvertise: true, PoolSize: -1}
	for _, route := range m.Routes {
		o.Routes = append(o.Routes, &url.URL{Scheme: "nats", Host: route})
	}
}

// A Network is the wiring of a cluster, whose members the caller starts.
type Network struct {
	Members []Member
	wires   map[[2]string]*wire.Wire // by the names of their ends
}

// NewNetwork wires each of the named servers to each other one.
func NewNetwork(names ...string) (*Network, error) {
	deadEnd, err := wire.To("")
	if err != nil {
		return nil, err
	}
	n := &Network{wires: map[[2]string]*wire.Wire{{}: deadEnd}}
	addrs := make([]*net.TCPAddr, len(names))
	for i, name := range names {
		reserved, err := net.ListenTCP("tcp", &net.TCPAddr{IP: net.IPv4(127, 0, 0, 1)})
		if err != nil {
			n.Close()
			return nil, fmt.Errorf("natsd: find a port: %w", err)
		}
		defer reserved.Close() // not before the wires have their own
		addrs[i] = reserved.Addr().(*net.TCPAddr)
		n.Members = append(n.Members, Member{Name: name, Port: addrs[i].Port, DeadEnd: deadEnd.Addr()})
	}
	for i, from := range names {
		for j, to := range names {
			if i == j {
				continue
			}
			w, err := wire.To(addrs[j].String())
			if err != nil {
				n.Close()
				return nil, err
			}
			n.wires[[2]string{from, to}], n.Members[i].Routes = w, append(n.Members[i].Routes, w.Addr())
		}
	}
	return n, nil
}

// CutOff parts a server from the others, but not from its clients, until mend is called.
func (n *Network) CutOff(name string) (mend func()) {
	each := func(do func(*wire.Wire)) {
		for ends, w := range n.wires {
			if ends[0] == name || ends[1] == name {
				do(w)
			}
		}
	}
	each((*wire.Wire).Cut)
	return func() { each((*wire.Wire).Mend) }
}

// Close ends all routes.
func (n *Network) Close() {
	for _, w := range n.wires {
		w.Close()
	}
}
