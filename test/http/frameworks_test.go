package http_test

import (
	"context"
	"fmt"
	"io"
	"net/http"
	"testing"
	"time"

	"github.com/gin-gonic/gin"
	"github.com/labstack/echo/v4"
	"go.opentelemetry.io/otel/trace"

	"github.com/hence/hence/hlc"
	"github.com/hence/hence/httpmw"
)

// A route does a handler's work, and returns the body of its response.
type route func(context.Context) string

func withEcho(clock *hlc.Clock, work route) http.Handler {
	e := echo.New()
	e.Use(echo.WrapMiddleware(httpmw.Middleware(clock)))
	e.GET("/ok", func(c echo.Context) error { return c.String(http.StatusOK, work(c.Request().Context())) })
	e.GET("/error", func(c echo.Context) error { work(c.Request().Context()); return echo.ErrConflict })
	e.GET("/stream", func(c echo.Context) error {
		body := work(c.Request().Context())
		c.Response().Flush()
		_, err := io.WriteString(c.Response(), body)
		return err
	})
	return e
}

func withGin(clock *hlc.Clock, work route) http.Handler {
	gin.SetMode(gin.TestMode)
	engine := gin.New()
	engine.ContextWithFallback = true // so that a *gin.Context has the Receipt
	server := &http.Server{Handler: httpmw.Middleware(clock)(engine)}
	engine.GET("/ok", func(c *gin.Context) { c.String(http.StatusOK, work(c)) })
	engine.GET("/error", func(c *gin.Context) { work(c); c.AbortWithStatus(http.StatusConflict) })
	engine.GET("/stream", func(c *gin.Context) {
		c.Stream(func(w io.Writer) bool { fmt.Fprint(w, work(c)); return false })
	})
	return server.Handler
}

func TestEchoAndGin(t *testing.T) {
	for name, framework := range map[string]func(*hlc.Clock, route) http.Handler{"echo": withEcho, "gin": withGin} {
		for path, status := range map[string]int{"/ok": 200, "/stream": 200, "/error": 409, "/unknown": 404} {
			clock, sent, heard := newClock(0), newClock(time.Second).Now(), newClock(time.Minute).Now()
			url := serve(t, framework(clock, func(ctx context.Context) string {
				must(clock.Update(heard))
				receipt, _ := hlc.FromContext(ctx)
				return receipt.Remote.String()
			}))
			resp, cause := fetch(http.DefaultClient, url+path, http.Header{"Hlc": {sent.String()}})
			stamp, _ := hlc.Parse(resp.Header.Get(hlc.Header))
			if resp.StatusCode != status || !stamp.After(sent) || stamp.After(heard) == (status == 404) || status == 200 && cause != sent.String() {
				t.Errorf("%s %s: %s, stamped %v, with the cause %s", name, path, resp.Status, stamp, cause)
			}
		}
	}
}

func TestAContextWithOnlyTheSpanNeedsTheReceiptPutBack(t *testing.T) {
	url := serve(t, httpmw.Middleware(newClock(0))(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		ctx := trace.ContextWithSpan(context.Background(), trace.SpanFromContext(r.Context()))
		printCause(w, r.WithContext(ctx))
		receipt, _ := hlc.FromContext(r.Context())
		ctx = hlc.NewContext(ctx, receipt)
		printCause(w, r.WithContext(ctx))
	})))
	if _, causes := fetch(http.DefaultClient, url, http.Header{"Hlc": {high}}); causes != noCause+high {
		t.Errorf("the causes are %s", causes)
	}
}
