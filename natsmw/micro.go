package natsmw

import (
	"context"
	"slices"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/micro"

	"github.com/hence/hence/internal/broker"
)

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

// MicroHandler adapts an endpoint handler that also takes a context, which holds
// the request's Receipt and whatever the propagator extracted. The request is
// received once and its replies are stamped, whether or not the service came
// from [Conn.AddService]. It panics if handler is nil.
func (c *Conn) MicroHandler(handler func(context.Context, micro.Request)) micro.Handler {
	if handler == nil {
		panic("natsmw.Conn.MicroHandler: nil handler: pass the function that handles each request")
	}
	return micro.HandlerFunc(func(req micro.Request) {
		r, ok := req.(*request)
		if !ok || r.conn != c {
			r = c.microRequest(req)
		}
		handler(r.arrival.Context(context.Background()), r)
	})
}

// microRequest updates the clock from req and wraps it.
func (c *Conn) microRequest(req micro.Request) *request {
	return &request{Request: req, conn: c, arrival: c.config.receive(req.Subject(), nats.Header(req.Headers()), nil)}
}

func (c *Conn) serving(handler micro.Handler) micro.Handler {
	if handler == nil {
		return nil
	}
	return &servedHandler{own: handler, conn: c}
}

// A servedHandler is an endpoint's handler as micro holds it.
type servedHandler struct {
	own  micro.Handler
	conn *Conn
	// shown is the endpoint as a StatsHandler sees it, at the same address each time.
	// micro calls that handler under the service's lock.
	shown micro.Endpoint
}

func (h *servedHandler) Handle(req micro.Request) { h.own.Handle(h.conn.microRequest(req)) }

// withOwnHandler returns endpoint with the handler that the user gave it.
func withOwnHandler(endpoint *micro.Endpoint) *micro.Endpoint {
	h, ok := endpoint.Handler.(*servedHandler)
	if !ok {
		return endpoint
	}
	h.shown = *endpoint
	h.shown.Handler = h.own
	return &h.shown
}

// A request stamps its replies and remembers its Receipt.
type request struct {
	micro.Request
	conn    *Conn
	arrival broker.Arrival
}

func (r *request) Respond(data []byte, opts ...micro.RespondOpt) error {
	return r.reply(nil, opts, func(opts []micro.RespondOpt) error { return r.Request.Respond(data, opts...) })
}

func (r *request) RespondJSON(value any, opts ...micro.RespondOpt) error {
	return r.reply(nil, opts, func(opts []micro.RespondOpt) error { return r.Request.RespondJSON(value, opts...) })
}

func (r *request) Error(code, description string, data []byte, opts ...micro.RespondOpt) error {
	return r.reply(data, opts, func(opts []micro.RespondOpt) error {
		return r.Request.Error(code, description, data, opts...)
	})
}

// reply calls respond with a last option that gives the reply the header that send
// chooses. laterData is a payload that micro adds only after the options. Trying one
// header and then another will not do: micro would count the first try as an error.
func (r *request) reply(laterData []byte, opts []micro.RespondOpt, respond func([]micro.RespondOpt) error) error {
	return respond(append(slices.Clip(opts), func(reply *nats.Msg) {
		request := nats.Msg{Subject: r.Subject(), Header: nats.Header(r.Headers())}
		draft := nats.Msg{Subject: r.Reply(), Header: reply.Header, Data: reply.Data}
		if laterData != nil {
			draft.Data = laterData
		}
		via := &route{nc: r.conn.Conn, streams: r.conn.streams, oneTry: true, answers: &request}
		_, _ = send(noContext(), r.conn.config, via, &draft, func(m *nats.Msg) (struct{}, error) {
			reply.Header = m.Header // always a copy: micro.WithHeaders makes the caller's own map the header
			if int64(len(m.Data)) > via.nc.MaxPayload() {
				return struct{}{}, nats.ErrMaxPayload // micro is about to say so; nothing goes unstamped
			}
			return struct{}{}, nil
		})
	}))
}
