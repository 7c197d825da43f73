// Package grpc tests grpcmw on the newest gRPC, beside otelgrpc and net/http.
package grpc
