// Package otelprop joins a hybrid logical clock to OpenTelemetry. [Wrap] carries
// the clock in baggage, which crosses services that have only stock
// OpenTelemetry. [NewSpanProcessor] puts timestamps on spans, and
// [RegisterMetrics] reports the clock's health. [Carry] is a propagator for the
// logical clocks under clocks/.
package otelprop
