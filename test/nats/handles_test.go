package nats_test

import (
	"context"
	"reflect"
	"strings"
	"testing"

	"github.com/nats-io/nats.go/jetstream"
)

// handleMethods returns the methods of T that return a stream or a consumer.
func handleMethods[T any]() []string {
	var names []string
	for m := range reflect.TypeFor[T]().Methods() {
		if m.Type.NumOut() == 0 {
			continue
		}
		switch m.Type.Out(0) {
		case reflect.TypeFor[jetstream.Stream](), reflect.TypeFor[jetstream.Consumer](), reflect.TypeFor[jetstream.PushConsumer]():
			names = append(names, m.Name)
		}
	}
	return names
}

// The methods are found and called by reflection, so one that a new nats.go adds is tested too.
func TestEveryHandleIsWrapped(t *testing.T) {
	s := start(t)
	for parent, names := range map[string][]string{"JetStream": handleMethods[jetstream.JetStream](), "Stream": handleMethods[jetstream.Stream]()} {
		for _, name := range names {
			t.Run(parent+"."+name, func(t *testing.T) {
				sender, receiver := pair(t, s)
				stream, subject := newStream(t, receiver.js)
				must(sender.js.Publish(t.Context(), subject, nil))

				cfg := jetstream.ConsumerConfig{Durable: subject} // so one string serves as either name
				if strings.Contains(name, "Push") {
					cfg.DeliverSubject = "push." + subject
					must(unwrap(stream).CreatePushConsumer(t.Context(), cfg))
				} else {
					must(unwrap(stream).CreateConsumer(t.Context(), cfg))
				}
				from := map[string]any{"JetStream": receiver.js, "Stream": stream}[parent]
				handle := call(t.Context(), t, from, name, subject, cfg, stream.CachedInfo().Config, jetstream.OrderedConsumerConfig{})

				seen := make(chan sighting, 1)
				switch h := handle.(type) {
				case jetstream.Stream:
					seen <- receiver.see(must(h.GetMsg(t.Context(), 1)).Header)
				case jetstream.Consumer:
					seen <- receiver.see(must(h.Next()).Headers())
				case jetstream.PushConsumer:
					defer must(h.Consume(func(m jetstream.Msg) { seen <- receiver.see(m.Headers()) })).Stop()
				}
				receiver.wantReceivedOnce(t, await(t, seen))
			})
		}
	}
}

// call calls a method with, for each parameter, the candidate of its type.
func call(ctx context.Context, t *testing.T, receiver any, name string, candidates ...any) any {
	t.Helper()
	byType := map[reflect.Type]any{reflect.TypeFor[context.Context](): ctx}
	for _, c := range candidates {
		byType[reflect.TypeOf(c)] = c
	}
	method := reflect.ValueOf(receiver).MethodByName(name)
	var args []reflect.Value
	for param := range method.Type().Ins() {
		if byType[param] == nil {
			t.Fatalf("no candidate for a parameter of type %v", param)
		}
		args = append(args, reflect.ValueOf(byType[param]))
	}
	results := method.Call(args)
	if err := results[1].Interface(); err != nil {
		t.Fatal(err)
	}
	return results[0].Interface()
}

func TestUnwrapLeadsToTheBareHandle(t *testing.T) {
	sender, receiver := pair(t, start(t))
	stream, subject := newStream(t, receiver.js)
	must(sender.js.Publish(t.Context(), subject, nil))
	consumer := must(stream.CreateConsumer(t.Context(), jetstream.ConsumerConfig{}))
	push := must(stream.CreatePushConsumer(t.Context(), jetstream.ConsumerConfig{DeliverSubject: "push"}))
	for _, bare := range []any{unwrap(receiver.js), unwrap(stream), unwrap(consumer), unwrap(push), unwrap(must(consumer.Next()))} {
		if typ := reflect.TypeOf(bare).Elem(); typ.PkgPath() != "github.com/nats-io/nats.go/jetstream" {
			t.Errorf("unwrapped to %v", typ)
		}
	}
}
