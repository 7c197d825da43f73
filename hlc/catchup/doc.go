// Package catchup lets a client read its own writes from a view that is fed through
// a broker.
//
// If a write was stored before a call of [Gate.Wait], a read that follows the call
// sees it. A gate from [New] asks the broker where its log ends, and waits for the
// consumer to get there, so that holds whatever the clocks say. A gate from
// [NewBounded] spares old stamps the wait, and relies on clocks for that.
//
// natsmw.ConsumerStage, kafkamw.GroupStage and httpmw.RemoteStage make stages, and
// httpmw.CatchUp puts a gate in front of a route.
package catchup
