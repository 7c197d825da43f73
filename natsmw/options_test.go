package natsmw_test

import (
	"context"
	"fmt"
	"strings"
	"testing"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/hence/hence/natsmw"
)

func TestAMissingPartPanicsAtStartUpAndSaysWhere(t *testing.T) {
	clock, nc, js := newClock(0), &nats.Conn{}, struct{ jetstream.JetStream }{}
	for want, f := range map[string]func(){
		"natsmw.WrapConn: nil connection":       func() { natsmw.WrapConn(nil, clock) },
		"natsmw.WrapConn: the clock":            func() { natsmw.WrapConn(nc, nil) },
		"natsmw.WrapJetStream: nil JetStream":   func() { natsmw.WrapJetStream(nil, clock) },
		"natsmw.WrapJetStream: the clock":       func() { natsmw.WrapJetStream(js, nil) },
		"natsmw.Inject: the clock":              func() { natsmw.Inject(t.Context(), nil, nil) },
		"natsmw.Extract: the clock":             func() { natsmw.Extract(t.Context(), nil, nil) },
		"natsmw.ExtractJetStream: the clock":    func() { natsmw.ExtractJetStream(t.Context(), nil, nil) },
		"natsmw.JetStreamHandler: the clock":    func() { natsmw.JetStreamHandler(func(context.Context, jetstream.Msg) {}, nil) },
		"natsmw.JetStreamHandler: nil handler":  func() { natsmw.JetStreamHandler(nil, clock) },
		"natsmw.Conn.MicroHandler: nil handler": func() { natsmw.WrapConn(nc, clock).MicroHandler(nil) },
		"natsmw.WithPropagator: nil propagator": func() { natsmw.WithPropagator(nil) },
	} {
		func() {
			defer func() {
				if got := fmt.Sprint(recover()); !strings.HasPrefix(got, want) {
					t.Errorf("panicked with %q, want %q", got, want)
				}
			}()
			f()
		}()
	}
}
