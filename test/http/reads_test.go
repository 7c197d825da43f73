package http_test

import (
	"context"
	"fmt"
	"net/http"
	"net/http/cookiejar"
	"sync/atomic"
	"testing"
	"time"

	"connectrpc.com/connect"
	"github.com/gin-gonic/gin"
	"github.com/labstack/echo/v4"
	"google.golang.org/protobuf/types/known/emptypb"
	"google.golang.org/protobuf/types/known/wrapperspb"

	"github.com/hence/hence/hlc"
	"github.com/hence/hence/hlc/catchup"
	"github.com/hence/hence/httpmw"
)

// A view moves only for a pass.
type view struct{ stored, applied, passes atomic.Int64 }

func (v *view) stage(context.Context) error {
	v.passes.Add(1)
	v.applied.Store(v.stored.Load())
	return nil
}

// A shopper writes and reads the view through some framework.
type shopper struct {
	write func(*http.Client)
	read  func(*http.Client) string
}

func overREST(url string) shopper {
	return shopper{
		func(c *http.Client) { must(c.Post(url+"/orders", "", nil)).Body.Close() },
		func(c *http.Client) string { _, body := fetch(c, url+"/orders", http.Header{}); return body },
	}
}

func ginShop(t *testing.T, clock *hlc.Clock, gate *catchup.Gate, v *view) shopper {
	gin.SetMode(gin.TestMode)
	engine := gin.New()
	placeOrder := func(c *gin.Context) { c.JSON(http.StatusCreated, v.stored.Add(1)) }
	listOrders := func(c *gin.Context) { c.String(http.StatusOK, "%d", v.applied.Load()) }

	caughtUp := func(c *gin.Context) {
		ctx, cancel := context.WithTimeout(c.Request.Context(), 2*time.Second)
		defer cancel()
		if gate.Await(ctx) != nil {
			c.AbortWithStatus(http.StatusServiceUnavailable)
		}
	}
	engine.POST("/orders", func(c *gin.Context) { httpmw.Wrote(c.Request.Context()) }, placeOrder)
	engine.GET("/orders", caughtUp, listOrders)

	return overREST(serve(t, httpmw.Middleware(clock)(engine)))
}

// This is how gin's users run net/http middleware: the writer that it passes on is dropped.
func adaptedGinShop(t *testing.T, clock *hlc.Clock, gate *catchup.Gate, v *view) shopper {
	gin.SetMode(gin.TestMode)
	engine := gin.New()
	engine.Use(func(c *gin.Context) {
		httpmw.RememberWrites(clock)(http.HandlerFunc(func(http.ResponseWriter, *http.Request) { c.Next() })).ServeHTTP(c.Writer, c.Request)
	})
	engine.POST("/orders", func(c *gin.Context) { c.JSON(http.StatusCreated, v.stored.Add(1)) })
	engine.GET("/orders", gin.WrapH(httpmw.CatchUp(gate, time.Minute, nil)(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		fmt.Fprint(w, v.applied.Load())
	}))))
	return overREST(serve(t, httpmw.Middleware(clock)(engine)))
}

func echoShop(t *testing.T, clock *hlc.Clock, gate *catchup.Gate, v *view) shopper {
	e := echo.New()
	placeOrder := func(c echo.Context) error { return c.JSON(http.StatusCreated, v.stored.Add(1)) }
	listOrders := func(c echo.Context) error { return c.String(http.StatusOK, fmt.Sprint(v.applied.Load())) }

	e.Use(echo.WrapMiddleware(httpmw.Middleware(clock)))
	e.POST("/orders", placeOrder, echo.WrapMiddleware(httpmw.RememberWrites(clock)))
	e.GET("/orders", listOrders, echo.WrapMiddleware(httpmw.CatchUp(gate, 2*time.Second, nil)))

	return overREST(serve(t, e))
}

func connectShop(t *testing.T, clock *hlc.Clock, gate *catchup.Gate, v *view) shopper {
	ownWrites := connect.WithInterceptors(connect.UnaryInterceptorFunc(func(next connect.UnaryFunc) connect.UnaryFunc {
		return func(ctx context.Context, req connect.AnyRequest) (connect.AnyResponse, error) {
			wait, cancel := context.WithTimeout(ctx, 2*time.Second)
			defer cancel()
			if req.Spec().IdempotencyLevel != connect.IdempotencyNoSideEffects {
				httpmw.Wrote(ctx)
			} else if gate.Await(wait) != nil {
				return nil, connect.NewError(connect.CodeUnavailable, nil)
			}
			return next(ctx, req)
		}
	}))

	const place, list = "/shop.Orders/Place", "/shop.Orders/List"
	mux := http.NewServeMux()
	for method, c := range map[string]struct {
		level connect.IdempotencyLevel
		do    func() int64
	}{place: {do: func() int64 { return v.stored.Add(1) }}, list: {connect.IdempotencyNoSideEffects, v.applied.Load}} {
		mux.Handle(method, connect.NewUnaryHandlerSimple(method, func(context.Context, *emptypb.Empty) (*wrapperspb.Int64Value, error) {
			return wrapperspb.Int64(c.do()), nil
		}, connect.WithIdempotency(c.level), ownWrites))
	}
	url := serve(t, httpmw.Middleware(clock)(mux))
	call := func(c *http.Client, method string) string {
		return fmt.Sprint(must(connect.NewClient[emptypb.Empty, wrapperspb.Int64Value](c, url+method).CallUnary(t.Context(), connect.NewRequest(new(emptypb.Empty)))).Msg.Value)
	}
	return shopper{func(c *http.Client) { call(c, place) }, func(c *http.Client) string { return call(c, list) }}
}

func TestAWriterWaitsOnceInEachFramework(t *testing.T) {
	for name, open := range map[string]func(*testing.T, *hlc.Clock, *catchup.Gate, *view) shopper{
		"gin": ginShop, "gin with RememberWrites": adaptedGinShop, "echo": echoShop, "connect-go": connectShop,
	} {
		v, writer := new(view), &http.Client{Jar: must(cookiejar.New(nil))}
		shop := open(t, newClock(0), catchup.New(v.stage), v)
		for n := range int64(3) {
			shop.write(writer)
			got := fmt.Sprint(shop.read(http.DefaultClient), " ", shop.read(writer), " ", shop.read(writer), " ", v.passes.Load())
			if want := fmt.Sprint(n, n+1, n+1, n+1); got != want {
				t.Errorf("%s: a visitor's read, two of the writer's, and the passes: %s, want %s", name, got, want)
			}
		}
	}
}
