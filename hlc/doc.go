// Package hlc is a hybrid logical clock: timestamps that stay close to real
// time, never go back, and always put a cause before its effect, whatever the
// wall clocks of the machines say.
//
// A process makes one [Clock], with [New] or [Open], and hands it to the adapter
// of each transport: httpmw, grpcmw, natsmw, kafkamw and otelprop. For any other
// transport, send [Clock.Stamp] with each message and pass what arrives to
// [Clock.Receive]. [Clock.Now] then gives a [Timestamp] that follows everything
// that the process has heard of.
//
// The algorithm is that of Kulkarni, Demirbas, Madeppa, Avva and Leone, "Logical
// Physical Clocks" (2014). Skew correction is adapted from Jason Cohen,
// "Distributed Logical Time" (2019). Once no wall clock confirms the time that
// a clock has learned from its peers, the clock finds its way back to real time.
package hlc
