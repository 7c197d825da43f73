package natsmw

import (
	"context"
	"slices"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/micro"

	"github.com/hence/hence/hlc"
	"github.com/hence/hence/internal/broker"
)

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
	return &request{Request: req, conn: c, arrival: c.config.receive(req.Subject(), nats.Header(req.Headers()))}
}

func (c *Conn) serving(handler micro.Handler) micro.Handler {
	if handler == nil {
		return nil
	}
	return micro.HandlerFunc(func(req micro.Request) {
		handler.Handle(c.microRequest(req))
	})
}

// A request stamps its replies and remembers its Receipt.
type request struct {
	micro.Request
	conn    *Conn
	arrival broker.Arrival
}

func (r *request) Respond(data []byte, opts ...micro.RespondOpt) error {
	return r.reply(0, opts, func(opts []micro.RespondOpt) error { return r.Request.Respond(data, opts...) })
}

func (r *request) RespondJSON(value any, opts ...micro.RespondOpt) error {
	return r.reply(0, opts, func(opts []micro.RespondOpt) error { return r.Request.RespondJSON(value, opts...) })
}

func (r *request) Error(code, description string, data []byte, opts ...micro.RespondOpt) error {
	return r.reply(len(data), opts, func(opts []micro.RespondOpt) error {
		return r.Request.Error(code, description, data, opts...)
	})
}

// reply calls send with a last option that stamps the reply, if it has room.
// laterSize is the size of a payload that micro adds only after the options.
// Trying and falling back will not do: micro would count the first try as an error.
func (r *request) reply(laterSize int, opts []micro.RespondOpt, send func([]micro.RespondOpt) error) error {
	var noRoom error
	err := send(append(slices.Clip(opts), func(msg *nats.Msg) {
		// Always a copy: micro.WithHeaders makes the caller's own map the header.
		msg.Header = r.conn.config.stamp(msg).Header
		if noRoom = checkRoom(r.conn.Conn, msg.Header, max(len(msg.Data), laterSize)); noRoom != nil {
			delete(msg.Header, hlc.Header)
		}
	}))
	if err == nil && noRoom != nil {
		r.conn.config.reportUnstamped(r.Subject(), noRoom)
	}
	return err
}
