package otelprop

import (
	"context"
	"encoding"
	"fmt"
	"net/url"
	"reflect"
	"slices"
	"strings"

	"go.opentelemetry.io/otel/propagation"

	"github.com/hence/hence/clocks"
	"github.com/hence/hence/hlc"
	"github.com/hence/hence/internal/adapt"
)

// maxCarried is how many values of its header a ClockPropagator looks at.
const maxCarried = 16

// A LogicalClock is what [Carry] needs of a clock with timestamps of type T. The
// clocks of packages lamport, vector, itc and bloom have it.
type LogicalClock[T any] interface {
	Now() T
	Update(remote T) (T, error)
}

// A Receipt says what receiving one message did to a carried clock.
type Receipt[T any] struct {
	// Remote is the sender's timestamp, or zero if none was accepted. Of several,
	// it is the last.
	Remote T
	// Local is the receive event. It is always set, and after all that was accepted.
	Local T
	// Err is why a timestamp was refused, if one was. A message without one is no error.
	Err error
}

// A ClockPropagator carries one logical clock. Make it with [Carry].
// It is safe for concurrent use.
type ClockPropagator[T encoding.TextMarshaler] struct {
	carryConfig
	header    string
	clock     LogicalClock[T]
	unmarshal func(*T, []byte) error
}

var _ propagation.TextMapPropagator = (*ClockPropagator[hlc.Timestamp])(nil)

// Carry returns a propagator that carries clock in a header of its own. Use it alone
// or in a composite, with otelhttp and the WithPropagator options of natsmw and kafkamw.
//
// These timestamps can be large, so they stay out of baggage, where they would push
// out yours. The price is that a service without the propagator does not pass them on.
// The records of one Kafka write share a timestamp.
// A bad or missing timestamp never costs a message. For an [hlc.Clock] use [Wrap],
// since Carry neither signs nor verifies.
//
// Carry panics on a nil clock, and unless header is made of lower-case letters, digits
// and hyphens and is not one that OpenTelemetry or hlc uses.
func Carry[T encoding.TextMarshaler, P interface {
	*T
	encoding.TextUnmarshaler
}](header string, clock LogicalClock[T], opts ...CarryOption) *ClockPropagator[T] {
	if v := reflect.ValueOf(clock); !v.IsValid() || v.Kind() == reflect.Pointer && v.IsNil() {
		panic("otelprop.Carry: the clock is nil; make one first, such as with vector.New")
	}
	if header == "" || strings.Trim(header, "abcdefghijklmnopqrstuvwxyz0123456789-") != "" ||
		slices.Contains([]string{hlc.Header, adapt.BaggageField, "traceparent", "tracestate"}, header) {
		panic(fmt.Sprintf(`otelprop.Carry: cannot use the header %q; choose a lower-case name of its own, such as "vector-clock"`, header))
	}
	return &ClockPropagator[T]{
		carryConfig: newCarryConfig(opts),
		header:      header,
		clock:       clock,
		unmarshal:   func(t *T, text []byte) error { return P(t).UnmarshalText(text) },
	}
}

// Fields returns the name of the header.
func (p *ClockPropagator[T]) Fields() []string { return []string{p.header} }

// Inject records a send, and sets the header to the text form of its timestamp, with
// percent signs, commas and all but visible ASCII percent-encoded. A timestamp past the
// size limit is left out and reported, never cut short.
func (p *ClockPropagator[T]) Inject(_ context.Context, carrier propagation.TextMapCarrier) {
	text, err := p.clock.Now().MarshalText()
	value := escapeCarried(text)
	if err == nil {
		err = p.checkSize(value)
	}
	if err != nil {
		p.onError(fmt.Errorf("otelprop: sent a message without its %s header: %w", p.header, err))
		// On a forwarded message, the previous sender's timestamp would pass for ours.
		if carrier.Get(p.header) != "" {
			carrier.Set(p.header, "")
		}
		return
	}
	carrier.Set(p.header, value)
}

// Extract updates the clock from the header, and returns a context that holds the
// [Receipt]. It reads up to 16 values, repeated or joined by commas.
func (p *ClockPropagator[T]) Extract(ctx context.Context, carrier propagation.TextMapCarrier) context.Context {
	var receipt Receipt[T]
	accepted := false
	values, err := splitCarried(valuesOf(carrier, p.header))
	for _, value := range values {
		remote, local, refusal := p.receive(value)
		if refusal == nil {
			receipt.Remote, receipt.Local, accepted = remote, local, true
		} else if err == nil {
			err = refusal
		}
	}
	if !accepted {
		receipt.Local = p.clock.Now()
	}
	if err != nil {
		receipt.Err = fmt.Errorf("otelprop: ignored a %s header: %w", p.header, err)
		p.onError(receipt.Err)
	}
	return context.WithValue(ctx, p, receipt)
}

// FromContext returns the Receipt that p made for the message that ctx belongs to.
func (p *ClockPropagator[T]) FromContext(ctx context.Context) (Receipt[T], bool) {
	receipt, ok := ctx.Value(p).(Receipt[T])
	return receipt, ok
}

func (p *ClockPropagator[T]) receive(value string) (remote, local T, err error) {
	if err := p.checkSize(value); err != nil {
		return remote, local, err
	}
	text, err := url.PathUnescape(value)
	if err != nil {
		return remote, local, fmt.Errorf("%w: %w", clocks.ErrMalformed, err)
	}
	if err := p.unmarshal(&remote, []byte(text)); err != nil {
		return remote, local, err
	}
	local, err = p.clock.Update(remote)
	return remote, local, err
}

func (p *ClockPropagator[T]) checkSize(value string) error {
	if len(value) <= p.maxSize {
		return nil
	}
	return fmt.Errorf("%w: %d bytes, and the limit is %d; shrink the clock, or raise otelprop.WithMaxHeaderSize on every service",
		clocks.ErrTooLarge, len(value), p.maxSize)
}

// splitCarried undoes the folding of repeated headers by proxies.
func splitCarried(headers []string) ([]string, error) {
	var values []string
	seen := 0
	for _, header := range headers {
		for value := range strings.SplitSeq(header, ",") {
			if seen++; seen > maxCarried {
				return values, fmt.Errorf("%w: more than %d values; send one", clocks.ErrTooLarge, maxCarried)
			}
			if value = strings.TrimSpace(value); value != "" {
				values = append(values, value)
			}
		}
	}
	return values, nil
}

// escapeCarried is less eager than url.PathEscape, which would triple each quote of a vector.
func escapeCarried(text []byte) string {
	const digits = "0123456789ABCDEF"
	var b strings.Builder
	b.Grow(len(text) + len(text)/4)
	for _, c := range text {
		if c <= ' ' || c > '~' || c == '%' || c == ',' {
			b.Write([]byte{'%', digits[c>>4], digits[c&15]})
		} else {
			b.WriteByte(c)
		}
	}
	return b.String()
}
