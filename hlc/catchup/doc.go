// Package catchup lets a client read its own writes from a view that is fed through
// a broker.
//
// A [Gate] asks the broker where its log ends, and waits for the consumer to get there.
// natsmw.ConsumerStage, kafkamw.GroupStage and httpmw.RemoteStage make its stages.
// httpmw.CatchUp puts a gate in front of a route, and [Gate.Await] serves any other framework.
package catchup
