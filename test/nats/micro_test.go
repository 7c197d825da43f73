package nats_test

import (
	"context"
	"reflect"
	"strings"
	"testing"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/micro"
)

type replyPath func(req micro.Request, body string, opts ...micro.RespondOpt) error

func replyPaths() map[string]replyPath {
	return map[string]replyPath{
		"Respond": func(req micro.Request, body string, opts ...micro.RespondOpt) error {
			return req.Respond([]byte(body), opts...)
		},
		"RespondJSON": func(req micro.Request, body string, opts ...micro.RespondOpt) error {
			return req.RespondJSON(body, opts...)
		},
		"Error": func(req micro.Request, body string, opts ...micro.RespondOpt) error {
			return req.Error("409", "conflict", []byte(body), opts...)
		},
	}
}

func serviceConfig() micro.Config { return micro.Config{Name: "orders", Version: "1.0.0"} }

func TestEveryWayToAddAnEndpointUpdatesTheClockFirstAndOnce(t *testing.T) {
	s := start(t)
	const subject = "a.b.c"
	for name, add := range map[string]func(peer, micro.Handler) error{
		"Config.Endpoint": func(p peer, h micro.Handler) error {
			cfg := serviceConfig()
			cfg.Endpoint = &micro.EndpointConfig{Subject: subject, Handler: &ownHandler{h}}
			must(p.conn.AddService(cfg))
			if _, unchanged := cfg.Endpoint.Handler.(*ownHandler); !unchanged {
				t.Error("the caller's endpoint was changed")
			}
			return nil
		},
		"Service": func(p peer, h micro.Handler) error {
			return must(p.conn.AddService(serviceConfig())).AddEndpoint("e", h, micro.WithEndpointSubject(subject))
		},
		"nested Group": func(p peer, h micro.Handler) error {
			return must(p.conn.AddService(serviceConfig())).AddGroup("a").AddGroup("b").AddEndpoint("c", h)
		},
		"MicroHandler": func(p peer, h micro.Handler) error {
			handler := p.conn.MicroHandler(func(_ context.Context, r micro.Request) { h.Handle(r) })
			return must(p.conn.AddService(serviceConfig())).AddGroup("a.b").AddEndpoint("c", handler)
		},
		"MicroHandler on a bare service": func(p peer, h micro.Handler) error {
			handler := p.conn.MicroHandler(func(_ context.Context, r micro.Request) { h.Handle(r) })
			return unwrap(must(p.conn.AddService(serviceConfig()))).AddGroup("a.b").AddEndpoint("c", handler)
		},
	} {
		t.Run(name, func(t *testing.T) {
			client, service := pair(t, s)
			seen := make(chan sighting, 1)
			check(t, add(service, micro.HandlerFunc(func(req micro.Request) {
				seen <- service.see(nats.Header(req.Headers()))
				_ = req.Respond(nil) // a failure shows as a timeout
			})))
			reply := must(client.conn.Request(subject, nil, patience))
			handled := await(t, seen)
			service.wantReceivedOnce(t, handled)
			if stamp := stampOf(t, reply.Header); !stamp.After(handled.at) {
				t.Errorf("replied at %v, before the work at %v", stamp, handled.at)
			}
			check(t, service.conn.Drain())
			eventually(t, "the service is gone", service.conn.IsClosed)
		})
	}
}

// ownHandler has a type that a test can recognise again.
type ownHandler struct{ micro.Handler }

func TestEveryMicroReplyIsStampedAndLeavesSharedHeadersAlone(t *testing.T) {
	s := start(t)
	for name, respond := range replyPaths() {
		t.Run(name, func(t *testing.T) {
			service, client := pair(t, s)
			shared := micro.Headers{"HLC": {"stale"}, "Region": {"eu"}}
			check(t, must(service.conn.AddService(serviceConfig())).AddEndpoint(name, micro.HandlerFunc(func(req micro.Request) {
				_ = respond(req, "body", micro.WithHeaders(shared)) // a failure shows as a timeout
			})))
			reply := must(client.conn.Request(name, nil, patience))
			client.wantReceivedOnce(t, client.see(reply.Header))
			if !strings.Contains(string(reply.Data), "body") || reply.Header.Get("Region") != "eu" || reply.Header["HLC"] != nil ||
				(reply.Header.Get(micro.ErrorCodeHeader) == "409") != (name == "Error") {
				t.Errorf("reply %q, %v", reply.Data, reply.Header)
			}
			if !reflect.DeepEqual(shared, micro.Headers{"HLC": {"stale"}, "Region": {"eu"}}) {
				t.Errorf("the caller's map became %v", shared)
			}
		})
	}
}

func TestAMicroReplyWithNoRoomGoesUnstamped(t *testing.T) {
	s := start(t)
	for name, respond := range replyPaths() {
		t.Run(name, func(t *testing.T) {
			service, client := pair(t, s)
			svc := must(service.conn.AddService(serviceConfig()))
			check(t, svc.AddEndpoint(name, micro.HandlerFunc(func(req micro.Request) {
				_ = respond(req, strings.Repeat("x", maxPayload-90)) // a failure shows as a timeout
			})))
			if reply := must(client.conn.Request(name, nil, patience)); reply.Header["hlc"] != nil {
				t.Errorf("header %v", reply.Header)
			}
			eventually(t, "the handler has returned", func() bool { return svc.Stats().Endpoints[0].NumRequests == 1 })
			if got := service.clock.Stats().Unstamped; got != 1 {
				t.Errorf("reported %d unstamped, want 1", got)
			}
			if stats := svc.Stats().Endpoints[0]; name != "Error" && stats.NumErrors != 0 {
				t.Errorf("micro counted an error: %s", stats.LastError)
			}
		})
	}
}

func TestServiceCallbacksGetTheWrappedService(t *testing.T) {
	client, service := pair(t, start(t))
	failed, done := make(chan micro.Service, burst), make(chan micro.Service, 1)
	cfg := serviceConfig()
	cfg.ErrorHandler = func(s micro.Service, _ *micro.NATSError) { failed <- s }
	cfg.DoneHandler = func(s micro.Service) { done <- s }
	svc := must(service.conn.AddService(cfg))
	check(t, svc.AddEndpoint("stuck", micro.HandlerFunc(func(micro.Request) { <-t.Context().Done() }), micro.WithEndpointPendingLimits(1, -1)))
	publishNumbered(t, client.conn, "stuck", 3)
	if await(t, failed) != svc {
		t.Error("ErrorHandler got another service")
	}
	check(t, svc.Stop())
	if await(t, done) != svc {
		t.Error("DoneHandler got another service")
	}
	if svc, err := service.conn.AddService(micro.Config{}); svc != nil || err == nil {
		t.Errorf("an empty config gave %v, %v", svc, err)
	}
}

func TestAStatsHandlerSeesEachEndpointWithItsOwnHandler(t *testing.T) {
	_, p := pair(t, start(t))
	handlers := map[string]micro.Handler{"default": &ownHandler{}, "added": &ownHandler{}, "grouped": &ownHandler{}}
	seen := map[*micro.Endpoint]bool{}
	cfg := serviceConfig()
	cfg.Endpoint = &micro.EndpointConfig{Subject: "x", Handler: handlers["default"]}
	cfg.StatsHandler = func(e *micro.Endpoint) any {
		if seen[e] = true; e.Handler != handlers[e.Name] {
			t.Errorf("%s has a %T", e.Name, e.Handler)
		}
		return nil
	}
	svc := must(p.conn.AddService(cfg))
	check(t, svc.AddEndpoint("added", handlers["added"]))
	check(t, svc.AddGroup("g").AddEndpoint("grouped", handlers["grouped"]))
	svc.Stats()
	if svc.Stats(); len(seen) != len(handlers) {
		t.Errorf("saw %d endpoints in two rounds, want %d", len(seen), len(handlers))
	}
}
