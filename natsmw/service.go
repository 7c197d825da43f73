package natsmw

import "github.com/nats-io/nats.go/micro"

// AddService is [micro.AddService] on this connection. On every endpoint, in
// config or added later, in a group or not, a request updates the clock before
// the handler runs, and replies and error replies are stamped. The service's
// own PING, INFO and STATS replies are not.
//
// The result has an Unwrap method that returns the bare service.
func (c *Conn) AddService(config micro.Config) (micro.Service, error) {
	if config.Endpoint != nil {
		endpoint := *config.Endpoint
		endpoint.Handler = c.serving(endpoint.Handler)
		config.Endpoint = &endpoint
	}
	// micro would give these the bare service, on which an added endpoint carries no time.
	if done := config.DoneHandler; done != nil {
		config.DoneHandler = func(s micro.Service) { done(service{Service: s, conn: c}) }
	}
	if failed := config.ErrorHandler; failed != nil {
		config.ErrorHandler = func(s micro.Service, err *micro.NATSError) { failed(service{Service: s, conn: c}, err) }
	}
	if stats := config.StatsHandler; stats != nil {
		config.StatsHandler = func(e *micro.Endpoint) any { return stats(withOwnHandler(e)) }
	}
	bare, err := micro.AddService(c.Conn, config)
	if err != nil {
		return nil, err
	}
	return service{Service: bare, conn: c}, nil
}

// A service is used as a value, so that the one given to a callback equals the
// one that AddService returned.
type service struct {
	micro.Service
	conn *Conn
}

func (s service) Unwrap() micro.Service { return s.Service }

func (s service) AddEndpoint(name string, handler micro.Handler, opts ...micro.EndpointOpt) error {
	return s.Service.AddEndpoint(name, s.conn.serving(handler), opts...)
}

func (s service) AddGroup(name string, opts ...micro.GroupOpt) micro.Group {
	return group{Group: s.Service.AddGroup(name, opts...), conn: s.conn}
}

type group struct {
	micro.Group
	conn *Conn
}

func (g group) AddEndpoint(name string, handler micro.Handler, opts ...micro.EndpointOpt) error {
	return g.Group.AddEndpoint(name, g.conn.serving(handler), opts...)
}

func (g group) AddGroup(name string, opts ...micro.GroupOpt) micro.Group {
	return group{Group: g.Group.AddGroup(name, opts...), conn: g.conn}
}
