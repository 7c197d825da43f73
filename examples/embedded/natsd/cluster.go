package natsd

import (
	"context"
	"fmt"
	"net"
	"net/url"
	"slices"
	"sync"
	"time"

	"github.com/nats-io/nats-server/v2/server"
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
	Close   func() // ends all routes

	cut sync.Map // has the names of the servers that are cut off
}

// NewNetwork wires each of the named servers to each other one.
func NewNetwork(names ...string) (*Network, error) {
	ctx, cancel := context.WithCancel(context.Background())
	n := &Network{Close: cancel}
	// ports[i][j] is the wire from member i to j, and ports[i][i] is i's own. The last row has their dead ends.
	ports := make([][]*net.TCPListener, len(names)+1)
	for i := range ports {
		for range names {
			port, err := net.ListenTCP("tcp", &net.TCPAddr{IP: net.IPv4(127, 0, 0, 1)})
			if err != nil {
				cancel()
				return nil, fmt.Errorf("natsd: find a port: %w", err)
			}
			context.AfterFunc(ctx, func() { port.Close() })
			ports[i] = append(ports[i], port)
		}
	}
	for i, from := range names {
		own, deadEnd := ports[i][i], ports[len(names)][i]
		own.Close() // it was only reserved
		go accept(deadEnd, func(net.Conn) {})
		member := Member{Name: from, Port: own.Addr().(*net.TCPAddr).Port, DeadEnd: deadEnd.Addr().String()}
		for j, to := range names {
			if i != j {
				member.Routes = append(member.Routes, ports[i][j].Addr().String())
				go accept(ports[i][j], func(in net.Conn) { n.connect(ctx, in, ports[j][j].Addr(), from, to) })
			}
		}
		n.Members = append(n.Members, member)
	}
	return n, nil
}

// CutOff parts a server from the others, but not from its clients. It holds back all bytes and
// tells neither end. mend delivers them, as TCP does when a network returns.
func (n *Network) CutOff(name string) (mend func()) {
	n.cut.Store(name, true)
	return func() { n.cut.Delete(name) }
}

func accept(listener net.Listener, serve func(net.Conn)) {
	for conn, err := listener.Accept(); err == nil; conn, err = listener.Accept() {
		go func() {
			defer conn.Close()
			serve(conn)
		}()
	}
}

// connect forwards between in and target, until either hangs up or ctx ends.
func (n *Network) connect(ctx context.Context, in net.Conn, target net.Addr, ends ...string) {
	out, err := net.Dial("tcp", target.String())
	if err != nil {
		return
	}
	defer out.Close()
	ctx, hangUp := context.WithCancel(ctx)
	forward := func(from, to net.Conn) {
		defer hangUp()
		for buffer := make([]byte, 32<<10); ; {
			size, readErr := from.Read(buffer)
			for ctx.Err() == nil && slices.ContainsFunc(ends, n.isCut) {
				time.Sleep(5 * time.Millisecond)
			}
			if _, err := to.Write(buffer[:size]); err != nil || readErr != nil {
				return
			}
		}
	}
	go forward(in, out)
	go forward(out, in)
	<-ctx.Done()
}

func (n *Network) isCut(name string) bool {
	_, cut := n.cut.Load(name)
	return cut
}
