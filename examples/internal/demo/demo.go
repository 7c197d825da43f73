// Package demo is the scenery that the examples share: wrong clocks, browsers and a stream.
package demo

import (
	"context"
	"crypto/rand"
	"fmt"
	"io"
	"log"
	"log/slog"
	"net/http"
	"net/http/cookiejar"
	"os"
	"strings"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
	"golang.org/x/sync/errgroup"

	"github.com/hence/hence/examples/embedded/natsd"
	"github.com/hence/hence/hlc"
	"github.com/hence/hence/hlc/hlctest"
)

// Main runs an example that takes no arguments.
func Main(name string, run func(context.Context) error) {
	log.SetFlags(0)
	if len(os.Args) > 1 {
		log.Print("usage: go run ./examples/", name)
		os.Exit(2)
	}
	ctx, cancel := context.WithTimeout(context.Background(), 3*time.Minute)
	defer cancel()
	if err := run(ctx); err != nil {
		log.Fatalf("%s: %v", name, err)
	}
}

// Must is for setting up servers within the process, which nothing that a user gives can make fail.
func Must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

// Clock stands for the hlc.New() of a real service. Its wall clock is wrong, and it keeps quiet about that.
func Clock(offBy time.Duration) *hlc.Clock {
	return hlc.New(hlc.WithSource(hlctest.NewOffset(offBy)), hlc.WithLogger(slog.New(slog.DiscardHandler)))
}

// JetStream starts a NATS server with one stream, which has the durable consumer "view".
func JetStream(ctx context.Context, stream, subject string) (js jetstream.JetStream, stop func()) {
	server := Must(natsd.Start())
	nc := Must(nats.Connect(server.URL()))
	js = Must(jetstream.New(nc))
	Must(js.CreateStream(ctx, jetstream.StreamConfig{Name: stream, Subjects: []string{subject}}))
	Must(js.CreateConsumer(ctx, stream, jetstream.ConsumerConfig{Durable: "view"}))
	return js, func() {
		nc.Close()
		_ = server.Close()
	}
}

// A Route is a handler that returns its body.
type Route func(http.ResponseWriter, *http.Request) (string, error)

func (route Route) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	body, err := route(w, r)
	if err != nil {
		http.Error(w, err.Error(), http.StatusInternalServerError)
	}
	_, _ = io.WriteString(w, body)
}

// Browser returns a client that keeps cookies, and knows nothing of hence.
func Browser() *http.Client { return &http.Client{Jar: Must(cookiejar.New(nil))} }

// A Reply is a successful response.
type Reply struct {
	Body    string
	Context context.Context // holds its hlc.Receipt, if the client's transport is wrapped
}

// Call sends a request without a body.
func Call(ctx context.Context, client *http.Client, method, url string) (Reply, error) {
	req, err := http.NewRequestWithContext(ctx, method, url, nil)
	if err != nil {
		return Reply{}, err
	}
	resp, err := client.Do(req)
	if err != nil {
		return Reply{}, err
	}
	defer resp.Body.Close()
	body, err := io.ReadAll(resp.Body)
	if resp.StatusCode >= http.StatusBadRequest {
		err = fmt.Errorf("%s %s: %s: %s", method, url, resp.Status, strings.TrimSpace(string(body)))
	}
	return Reply{string(body), resp.Request.Context()}, err
}

// ReadBack has several people at once each post to every one of writeURLs in turn, and read that
// back from readURL straight away. Both get the path /id and a random name in the query, and a read is stale unless
// it answers with that name. Each turn has a new browser, so only the servers link one to the next.
func ReadBack(ctx context.Context, people int, writeURLs []string, readURL string) (staleReads int, err error) {
	var stale atomic.Int64
	var everyone errgroup.Group
	for id := range people {
		everyone.Go(func() error {
			for _, writeURL := range writeURLs {
				browser, name := Browser(), rand.Text()
				what := fmt.Sprintf("/%d?name=%s", id, name)
				if _, err := Call(ctx, browser, http.MethodPost, writeURL+what); err != nil {
					return err
				}
				if shown, err := Call(ctx, browser, http.MethodGet, readURL+what); err != nil {
					return err
				} else if shown.Body != name {
					stale.Add(1)
				}
			}
			return nil
		})
	}
	err = everyone.Wait()
	return int(stale.Load()), err
}
