package otelprop

import (
	"context"
	"errors"
	"fmt"

	"go.opentelemetry.io/otel"
	"go.opentelemetry.io/otel/attribute"
	"go.opentelemetry.io/otel/metric"

	"github.com/hence/hence/hlc"
	"github.com/hence/hence/internal/adapt"
)

const scope = "github.com/hence/hence/otelprop"

// RegisterMetrics reports clock's [hlc.Stats] through provider, or through the
// global provider if that is nil, until the result's Unregister is called.
//
// Each series has the attribute "hlc.node", the clock's own id. Peers are never
// attributes, so the number of series is fixed.
func RegisterMetrics(provider metric.MeterProvider, clock *hlc.Clock) (metric.Registration, error) {
	adapt.RequireClock("otelprop.RegisterMetrics", clock)
	if provider == nil {
		provider = otel.GetMeterProvider()
	}
	m := &instruments{meter: provider.Meter(scope)}
	var (
		skew      = m.gauge("hlc.skew", "s", "Time learned from peers, ahead of the wall clock.")
		age       = m.gauge("hlc.skew.age", "s", "Time since a wall clock confirmed the skew.")
		healing   = m.gauge("hlc.healing", "{clock}", "1 while the clock runs slow to get back to the wall clock, else 0.")
		lead      = m.gauge("hlc.lead", "s", "How far the next timestamp is ahead of the wall clock.")
		suspended = m.gauge("hlc.state.suspended", "{clock}", "1 while the state file cannot be written, else 0.")
		accepted  = m.counter("hlc.stamps.accepted", "{stamp}", "Stamps accepted.")
		refused   = m.counter("hlc.stamps.refused", "{stamp}", "Stamps refused, by reason.")
		outside   = m.counter("hlc.stamps.outside", "{stamp}", "Stamps refused from senders outside the fleet.")
		unsigned  = m.counter("hlc.stamps.unsigned", "{stamp}", "Stamps let through without a signature.")
		unstamped = m.counter("hlc.messages.unstamped", "{message}", "Messages that had to be sent without a stamp.")
		missing   = m.counter("hlc.stamps.missing", "{message}", "Messages that arrived without a stamp.")
		steps     = m.counter("hlc.wall.steps", "{step}", "Jumps of this machine's wall clock.")
		waits     = m.counter("hlc.gate.waits", "{wait}", "Requests and messages that had to wait at a gate.")
		failures  = m.counter("hlc.gate.failures", "{wait}", "Waits that ended without the caller's writes.")
		waited    = m.seconds("hlc.gate.waited", "Time spent waiting at gates.")
	)
	if m.err != nil {
		return nil, fmt.Errorf("otelprop: cannot create the instruments: %w", m.err)
	}

	node := attribute.String("hlc.node", clock.Node().String())
	ours := metric.WithAttributes(node)
	because := func(reason string) metric.ObserveOption {
		return metric.WithAttributes(node, attribute.String("reason", reason))
	}
	return m.meter.RegisterCallback(func(_ context.Context, o metric.Observer) error {
		stats := clock.Stats()
		count := func(counter metric.Int64Observable, n uint64, opt metric.ObserveOption) {
			o.ObserveInt64(counter, int64(n), opt)
		}
		flag := func(gauge metric.Float64Observable, set bool) {
			var value float64
			if set {
				value = 1
			}
			o.ObserveFloat64(gauge, value, ours)
		}
		o.ObserveFloat64(skew, stats.Skew.Seconds(), ours)
		o.ObserveFloat64(lead, stats.Lead.Seconds(), ours)
		o.ObserveFloat64(age, stats.SkewAge.Seconds(), ours)
		flag(healing, stats.Healing)
		flag(suspended, stats.StateErr != nil)
		count(accepted, stats.Accepted, ours)
		count(refused, stats.Malformed, because("malformed"))
		count(refused, stats.TooFarAhead, because("too_far_ahead"))
		count(refused, stats.BadSignature, because("bad_signature"))
		count(outside, stats.Outside, ours)
		count(unsigned, stats.Unsigned, ours)
		count(unstamped, stats.Unstamped, ours)
		count(missing, stats.Missing, ours)
		count(steps, stats.WallSteps, ours)
		count(waits, stats.Waits, ours)
		count(failures, stats.FailedWaits, ours)
		o.ObserveFloat64(waited, stats.Waited.Seconds(), ours)
		return nil
	}, m.all...)
}

// instruments gathers what it creates, and the errors.
type instruments struct {
	meter metric.Meter
	all   []metric.Observable
	err   error
}

func (m *instruments) gauge(name, unit, description string) metric.Float64Observable {
	gauge, err := m.meter.Float64ObservableGauge(name, metric.WithUnit(unit), metric.WithDescription(description))
	m.all, m.err = append(m.all, gauge), errors.Join(m.err, err)
	return gauge
}

func (m *instruments) counter(name, unit, description string) metric.Int64Observable {
	counter, err := m.meter.Int64ObservableCounter(name, metric.WithUnit(unit), metric.WithDescription(description))
	m.all, m.err = append(m.all, counter), errors.Join(m.err, err)
	return counter
}

func (m *instruments) seconds(name, description string) metric.Float64Observable {
	counter, err := m.meter.Float64ObservableCounter(name, metric.WithUnit("s"), metric.WithDescription(description))
	m.all, m.err = append(m.all, counter), errors.Join(m.err, err)
	return counter
}
