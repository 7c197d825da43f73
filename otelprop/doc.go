// Package otelprop joins a hybrid logical clock to OpenTelemetry. [Wrap] carries
// the clock in baggage, which crosses services that have only stock
// OpenTelemetry, and [Header] in the header that the other adapters use.
// [NewSpanProcessor] puts timestamps on spans, [WrapExporter] corrects their times,
// [TraceID] links log records to them, and [RegisterMetrics] reports the clock's
// health. [Carry] is a propagator for the logical clocks under clocks/.
package otelprop
