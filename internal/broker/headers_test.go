package broker_test

import (
	"context"
	"slices"
	"testing"

	"go.opentelemetry.io/otel/propagation"

	"github.com/hence/hence/hlc"
	"github.com/hence/hence/internal/broker"
)

func TestTheGreatestOfAHeadersStamps(t *testing.T) {
	clock := hlc.New()
	older, stamp := clock.Stamp(), clock.Stamp()
	for value, usable := range map[string]bool{
		stamp: true, "junk, " + stamp: true, stamp + "~a.5": true, `"` + stamp + "," + older + `"`: true,
		"": false, "junk,": false, stamp[1:]: false, hlc.Timestamp{}.String(): false,
	} {
		var want hlc.Timestamp
		if usable {
			want = hlc.MustParse(stamp)
		}
		if got := broker.Greatest(broker.Unquoted(hlc.Header, []string{value})); got != want {
			t.Errorf("%q: got %v", value, got)
		}
	}
}

// b3 injects only some of its fields, a stamp, and baggage with a stamp in it.
type b3 struct{ propagation.TraceContext }

func (b3) Fields() []string { return []string{"b3-trace", "b3-parent", "baggage", "hlc"} }

func (b3) Inject(_ context.Context, c propagation.TextMapCarrier) {
	c.Set("b3-trace", "first")
	c.Set("B3-Trace", c.Get("b3-trace")+", second")
	c.Set("Hlc", "a stamp")
	c.Set("baggage", "hlc=later")
}

func TestFieldsReplaceAnOldTraceWhole(t *testing.T) {
	fields := broker.Inject(t.Context(), b3{})
	if !slices.Equal(fields.Keys, broker.Keys{"b3-trace", "baggage"}) || fields.Values[0] != "first, second" {
		t.Errorf("injected %q as %q", fields.Keys, fields.Values)
	}
	kept := fields.WithoutStamps()
	if replaced := kept.Replaced(broker.Keys{"B3-TRACE"}.Has); !replaced.Has("B3-Parent") || replaced.Has("hlc") || replaced.Has("baggage") {
		t.Errorf("a message with a trace loses %q", replaced)
	}
	if replaced := fields.Replaced(broker.Keys{"baggage"}.Has); !slices.Equal(replaced, fields.Keys) {
		t.Errorf("a message without a trace loses %q", replaced)
	}
}
