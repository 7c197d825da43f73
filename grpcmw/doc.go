// Package grpcmw carries a hybrid logical clock on gRPC calls, in the metadata key
// "hlc". [ServerOptions] is for servers, and [DialOptions] is for clients. Both cover
// unary calls and all three kinds of stream. [CatchUp] lets a caller read its own writes,
// also from behind a [Gateway].
//
// It is a module of its own, so that only its users need gRPC.
package grpcmw
