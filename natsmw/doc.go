// Package natsmw carries a hybrid logical clock on NATS messages: core NATS,
// JetStream and micro services.
//
// nats.go has no interceptors, so the package wraps its types and keeps their
// method names. [WrapConn] wraps a connection and [WrapJetStream] a JetStream,
// with every stream and consumer reached through it. [Conn.JetStream] is the old
// JetStream API. A wrapper puts a stamp in the "hlc" header of each message it
// sends, and updates the clock from each message it receives before the caller
// sees it. [Inject] and [Extract] do the same by hand, for code that no wrapper
// reaches. [ConsumerStage] lets a client read its own writes.
//
// A stamp that is missing, malformed, forged or too far ahead never costs a
// message: the message is delivered and the clock ignores the stamp. The
// handler forms, [Conn.SubscribeHandler], [JetStreamHandler] and
// [Conn.MicroHandler], give user code a context whose [hlc.Receipt] says what
// happened. A message that the header would put at risk is sent without
// it, and reported to the clock as [hlc.Unstamped].
//
// The caller's messages and headers are never changed.
//
// [nats.Msg.Respond] bypasses every wrapper. Reply with [Conn.Respond].
package natsmw
