// Code generated to stand for the output of protoc-gen-grpc-gateway. DO NOT EDIT.

package gateway

import (
	"context"

	"github.com/grpc-ecosystem/grpc-gateway/v2/runtime"
	"google.golang.org/grpc"
)

func RegisterOrdersHandlerFromEndpoint(_ context.Context, _ *runtime.ServeMux, endpoint string, opts []grpc.DialOption) error {
	_, err := grpc.NewClient(endpoint, opts...)
	return err
}
