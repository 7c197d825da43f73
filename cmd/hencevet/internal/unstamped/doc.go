// Package unstamped is an analyzer that finds messages sent or received without time.
//
// It reports a call if three things hold:
//
//   - A rule says that the call moves a message (rules.go).
//   - The object that it is made on is surely bare (origin.go). A *nats.Conn is, by its
//     type. A jetstream.JetStream or an *http.Client may be wrapped, so it is bare only
//     if every value that can reach it was made bare in this package.
//   - Nothing suggests that the message is stamped or received by hand (byhand.go).
//
// The last two follow values through one graph of the package (flow.go). Of the packages
// that it imports, only a few habits are known (habits.go). Every doubt is settled for
// silence, since a false alarm costs more than a miss. But a library that no rule describes
// is named (unchecked.go), so that silence is not taken for a clean result.
package unstamped
