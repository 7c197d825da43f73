package grpcmw

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/hence/hence/hlc/catchup"
	"github.com/hence/hence/internal/gating"
)

// CatchUp returns options for [grpc.NewServer] that hold a call at gate until the view has
// every write that the caller was told of. methods are the full names of those that read
// the view, such as "/shop.Orders/List". If none is given, all methods wait. A stream waits
// once, at its start. Put the options after [ServerOptions], and after authentication.
//
// A call waits as at [catchup.Gate.Await]: if it has a stamp, believed or not, or the cookie
// of a write that the gate has not yet found. A call from a [Gateway] waits as its outside
// caller would.
//
// If the gate fails or timeout passes, the call fails with the error that behind returns.
// If that is nil, the stale view is served. A nil behind returns Unavailable, and keeps
// err to itself, since that names your topics.
func CatchUp(gate *catchup.Gate, timeout time.Duration, behind func(ctx context.Context, method string, err error) error, methods ...string) []grpc.ServerOption {
	gating.Require("grpcmw.CatchUp", (*gating.Gate)(gate), timeout)
	for _, method := range methods {
		if !strings.HasPrefix(method, "/") || strings.Count(method, "/") < 2 || strings.HasSuffix(method, "/") {
			panic(fmt.Sprintf(`grpcmw.CatchUp: no call would match %q; give a method's full name, such as "/shop.Orders/List"`, method))
		}
	}
	if behind == nil {
		behind = unavailable
	}
	w := &waiter{gate: (*gating.Gate)(gate), timeout: timeout, behind: behind, methods: slices.Clone(methods)}
	return []grpc.ServerOption{grpc.ChainUnaryInterceptor(w.unary), grpc.ChainStreamInterceptor(w.stream)}
}

type waiter struct {
	gate    *gating.Gate
	timeout time.Duration
	behind  func(context.Context, string, error) error
	methods []string
}

func (w *waiter) unary(ctx context.Context, req any, info *grpc.UnaryServerInfo, handler grpc.UnaryHandler) (any, error) {
	if err := w.wait(ctx, info.FullMethod); err != nil {
		return nil, err
	}
	return handler(ctx, req)
}

func (w *waiter) stream(srv any, stream grpc.ServerStream, info *grpc.StreamServerInfo, handler grpc.StreamHandler) error {
	if err := w.wait(stream.Context(), info.FullMethod); err != nil {
		return err
	}
	return handler(srv, stream)
}

func (w *waiter) wait(ctx context.Context, method string) error {
	if len(w.methods) > 0 && !slices.Contains(w.methods, method) {
		return nil
	}
	cookies, _ := incoming{ctx}.cookies()
	if err := w.gate.Await(ctx, w.timeout, gating.CallerOfRequest(ctx, incoming{ctx}, cookies)); err != nil {
		return w.behind(ctx, method, err)
	}
	return nil
}

func unavailable(context.Context, string, error) error {
	return status.Error(codes.Unavailable, "this view has not caught up with your last write; try again")
}
