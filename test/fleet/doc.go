// Package fleet looks for fleets in which a guarantee of docs/guarantees.md fails. From a
// seed it draws machines, links and a storm of faults, and runs the real clock on
// simulated time:
//
//	go test ./test/fleet                  # a fixed set of seeds
//	go test ./test/fleet -seeds 10000     # more
//	go test ./test/fleet -seed 1234 -v    # one, with its story
package fleet
