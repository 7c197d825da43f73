// Package natsd runs a nats-server with JetStream inside the process, on a free
// loopback port, for tests, benchmarks and demos.
package natsd

import (
	"errors"
	"fmt"
	"net"
	"net/url"
	"os"
	"strconv"
	"time"

	"github.com/nats-io/nats-server/v2/server"
)

// startTimeout is generous because only a loaded machine ever waits for it.
const startTimeout = 30 * time.Second

// Server is an embedded nats-server. URL may be called at any time; the other
// methods are for one goroutine at a time.
type Server struct {
	url     string
	options *server.Options
	running *server.Server // nil while stopped
}

// Start starts a server that keeps its streams in a temporary directory, and
// returns once it accepts connections. Each configure function may change the
// server's options first.
func Start(configure ...func(*server.Options)) (*Server, error) {
	store, err := os.MkdirTemp("", "natsd-")
	if err != nil {
		return nil, fmt.Errorf("natsd: create the store: %w", err)
	}
	s := &Server{options: &server.Options{
		Host:      "127.0.0.1",
		Port:      server.RANDOM_PORT,
		JetStream: true,
		NoLog:     true,
		NoSigs:    true,
	}}
	for _, f := range configure {
		f(s.options)
	}
	s.options.StoreDir = store
	if err := s.Restart(); err != nil {
		return nil, errors.Join(err, s.Close())
	}
	s.url = s.running.ClientURL()
	if addr, ok := s.running.Addr().(*net.TCPAddr); ok {
		s.options.Port = addr.Port
	}
	return s, nil
}

// URL returns the address to give to nats.Connect. It survives a restart.
func (s *Server) URL() string { return s.url }

// LeafURL returns the address at which a leaf node joins, if the options gave
// LeafNode a host and a port.
func (s *Server) LeafURL() *url.URL {
	return &url.URL{Scheme: "nats", Host: net.JoinHostPort(s.options.LeafNode.Host, strconv.Itoa(s.options.LeafNode.Port))}
}

// Stop shuts the server down and keeps its store, so that Restart can bring it back.
func (s *Server) Stop() {
	if s.running == nil {
		return
	}
	s.running.Shutdown()
	s.running.WaitForShutdown()
	s.running = nil
}

// Restart stops the server if it runs, and starts it on the same port and store.
func (s *Server) Restart() error {
	s.Stop()
	options := s.options.Clone()
	running, err := server.NewServer(options)
	if err != nil {
		return fmt.Errorf("natsd: configure the server: %w", err)
	}
	s.running = running
	running.Start()
	if !running.ReadyForConnections(startTimeout) {
		s.Stop()
		return fmt.Errorf("natsd: the server did not come up on %s port %d: is the port taken?", s.options.Host, s.options.Port)
	}
	s.options.LeafNode.Port = options.LeafNode.Port // the server writes a random one back
	return nil
}

// Close stops the server and removes its store.
func (s *Server) Close() error {
	s.Stop()
	if err := os.RemoveAll(s.options.StoreDir); err != nil {
		return fmt.Errorf("natsd: remove the store: %w", err)
	}
	return nil
}
