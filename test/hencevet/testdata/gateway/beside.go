package gateway

import (
	"context"

	"github.com/grpc-ecosystem/grpc-gateway/v2/runtime"
	"google.golang.org/grpc"
)

func besideTheGeneratedCode(ctx context.Context, mux *runtime.ServeMux) {
	RegisterOrdersHandlerFromEndpoint(ctx, mux, "t", []grpc.DialOption{grpc.WithInsecure()}) // want RegisterOrdersHandlerFromEndpoint
}
