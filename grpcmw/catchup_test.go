package grpcmw_test

import (
	"context"
	"errors"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/metadata"
	"google.golang.org/grpc/status"

	"github.com/hence/hence/grpcmw"
	"github.com/hence/hence/hlc"
	"github.com/hence/hence/hlc/catchup"
)

// gated returns a client of a gated server, and the passes that had ended at its last read.
func gated(t *testing.T, ours []grpc.ServerOption, dialOpts []grpc.DialOption, methods ...string) (*grpc.ClientConn, *atomic.Int32) {
	var passes, atRead atomic.Int32
	gate := catchup.New(func(context.Context) error { passes.Add(1); return nil })
	read := func(context.Context, grpc.ServerStream) error { atRead.Store(passes.Swap(0)); return nil }
	return connect(t, read, slices.Concat(ours, grpcmw.CatchUp(gate, time.Minute, nil, methods...)), dialOpts), &atRead
}

func TestWhichCallsWaitAtTheGate(t *testing.T) {
	good, never := clockAt(0).Stamp(), hlc.Timestamp{}.String()
	trusting, wary := grpcmw.ServerOptions(clockAt(0)), grpcmw.ServerOptions(clockAt(0), trustNone)
	for name, c := range map[string]struct {
		ours   []grpc.ServerOption
		pairs  []string
		passes int32
	}{
		"stamped":               {trusting, []string{"hlc", good}, 1},
		"refused":               {trusting, []string{"hlc", "junk"}, 1},
		"in baggage":            {trusting, []string{"baggage", "hlc=" + good}, 1},
		"without ServerOptions": {nil, []string{"hlc", good}, 1},
		"unstamped":             {trusting, []string{"cookie", "session=1"}, 0},
		"untrusted":             {wary, []string{"hlc", good}, 1},
		"cookie":                {wary, []string{"cookie", "session=1; hlc-write=" + good}, 1},
		"gateway's cookie":      {wary, []string{"grpcgateway-cookie", "hlc-write=junk"}, 1},
		"relayed visitor":       {trusting, []string{"hlc", good, "hlc-after", never}, 0},
		"relayed writer":        {wary, []string{"hlc-after", good}, 1},
		"relayed junk":          {trusting, []string{"hlc-after", "junk"}, 1},
		"relayed twice":         {trusting, []string{"hlc-after", never, "hlc-after", good}, 1},
	} {
		t.Run(name, func(t *testing.T) {
			conn, passes := gated(t, c.ours, nil)
			for _, k := range kinds {
				if k.mustCall(metadata.AppendToOutgoingContext(t.Context(), c.pairs...), t, conn); passes.Load() != c.passes {
					t.Errorf("%s read after %d passes", k.name, passes.Load())
				}
			}
		})
	}
}

func TestOnlyTheNamedMethodsWait(t *testing.T) {
	conn, passes := gated(t, grpcmw.ServerOptions(clockAt(0)), grpcmw.DialOptions(clockAt(0)), bidi.method())
	for _, k := range kinds {
		if k.mustCall(t.Context(), t, conn); (passes.Load() == 1) != (k.name == bidi.name) {
			t.Errorf("%s read after %d passes", k.name, passes.Load())
		}
	}
}

func TestAViewThatStaysBehind(t *testing.T) {
	stuck := catchup.New(func(ctx context.Context) error { <-ctx.Done(); return errors.New("topic orders") })
	eachKind(t, func(t *testing.T, k kind) {
		answer := func(with error) func(context.Context, string, error) error {
			return func(_ context.Context, method string, err error) error {
				if method != k.method() || !errors.Is(err, context.DeadlineExceeded) {
					t.Errorf("behind got %q and %v", method, err)
				}
				return with
			}
		}
		for want, behind := range map[codes.Code]func(context.Context, string, error) error{
			codes.Unavailable: nil, codes.OK: answer(nil), codes.Aborted: answer(status.Error(codes.Aborted, "mine")),
		} {
			opts := append(grpcmw.ServerOptions(clockAt(0)), grpcmw.CatchUp(stuck, time.Millisecond, behind)...)
			got := status.Convert(k.call(t.Context(), connect(t, nothing, opts, grpcmw.DialOptions(clockAt(0)))))
			if got.Code() != want || strings.Contains(got.Message(), "orders") {
				t.Errorf("got %v, want %v", got, want)
			}
		}
	})
}

type inProcess struct{ grpc.ServerTransportStream }

// A service may have written, whoever called it.
func TestOnlyTheGatewaysOwnCallSpeaksForAVisitor(t *testing.T) {
	var visit context.Context
	grpcmw.Gateway(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) { visit = r.Context() })).
		ServeHTTP(httptest.NewRecorder(), httptest.NewRequest(http.MethodGet, "/", nil))
	conn, passes := gated(t, grpcmw.ServerOptions(clockAt(0)), grpcmw.DialOptions(clockAt(0)))
	for name, c := range map[string]struct {
		ctx    context.Context
		passes int32
	}{
		"the gateway":                      {visit, 0},
		"a service in its process":         {grpc.NewContextWithServerTransportStream(visit, inProcess{}), 1},
		"a service that forwards metadata": {metadata.AppendToOutgoingContext(t.Context(), "hlc-after", hlc.Timestamp{}.String()), 1},
	} {
		for _, k := range kinds {
			if k.mustCall(c.ctx, t, conn); passes.Load() != c.passes {
				t.Errorf("%s: %s read after %d passes", name, k.name, passes.Load())
			}
		}
	}
}
