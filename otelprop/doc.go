// Package otelprop joins a hybrid logical clock to OpenTelemetry. [Wrap] carries
// the clock in baggage, which crosses services that have only stock
// OpenTelemetry, and [Header] in the header that the other adapters use.
// [NewSpanProcessor] puts timestamps on spans, [WrapExporter] corrects their times,
// [TraceID] links log records to them, and [RegisterMetrics] reports the clock's
// health. [Carry] is a propagator for the logical clocks under clocks/.
//
// # Corner cases of Wrap
//
//   - Extract leaves only the user's own members in the context's baggage.
//   - The stamp is left out, logged and counted as unstamped if the baggage is near 64 members
//     or 8,192 bytes, allowing for nginx and for escaping by Python and Node.
//   - The same holds for baggage that was set by hand, if it is in several headers of which one
//     is malformed, or on a carrier that may hide values, as otelgrpc's does. Put it in the context.
//   - A request that otelhttp.WithFilter skips carries no time, unless httpmw is there too.
package otelprop
