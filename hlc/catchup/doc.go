// Package catchup lets a client read its own writes from a view that is fed through
// a broker.
//
// If a write was stored before the response that carried a stamp was sent, a read
// that follows [Gate.Wait] for that stamp sees it. That holds whatever the clocks
// say, because the gate never compares stamps: it asks the broker where its log
// ends, and waits for the consumer to get there.
//
// natsmw.ConsumerStage and kafkamw.GroupStage make stages, and httpmw.CatchUp puts a
// gate in front of a route.
package catchup
