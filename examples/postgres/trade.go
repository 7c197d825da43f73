package main

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
	"golang.org/x/sync/errgroup"

	"github.com/hence/hence/examples/embedded/natsd"
	"github.com/hence/hence/hlc"
	"github.com/hence/hence/hlc/hlctest"
)

const (
	products   = 20
	clockError = 30 * time.Second
)

type outcome struct{ lostWrites, staleReads int }

// trade starts a shop, and renames products whose ids begin with prefix.
func trade(ctx context.Context, db database, prefix string, newKeeper func(hlc.Source) timekeeper) (result outcome, err error) {
	server, err := natsd.Start()
	if err != nil {
		return result, err
	}
	defer server.Close()
	nc, err := nats.Connect(server.URL())
	if err != nil {
		return result, err
	}
	defer nc.Close()
	js, err := jetstream.New(nc)
	if err != nil {
		return result, err
	}
	if _, err := js.CreateStream(ctx, jetstream.StreamConfig{Name: "PRODUCTS", Subjects: []string{"products"}}); err != nil {
		return result, err
	}
	consumer, err := js.CreateConsumer(ctx, "PRODUCTS", jetstream.ConsumerConfig{Durable: "view"})
	if err != nil {
		return result, err
	}

	ctx, fail := context.WithCancelCause(ctx)
	defer fail(nil)
	process := func(offset time.Duration) timekeeper { return newKeeper(hlctest.NewOffset(offset)) }
	fast, slow, relayer, projector, reader := process(clockError), process(-clockError), process(0), process(0), process(0)
	go func() { fail(relay(ctx, db.primary, relayer.relay(js))) }()
	if _, err := consumer.Consume(func(msg jetstream.Msg) {
		if err := apply(ctx, db.primary, projector, msg); err != nil {
			fail(err)
		}
	}); err != nil {
		return result, err
	}
	s := shop{
		fastWriter: httptest.NewServer(fast.serve(rename(db.primary, fast))),
		slowWriter: httptest.NewServer(slow.serve(rename(db.primary, slow))),
		reader:     httptest.NewServer(reader.serve(reader.guard(db, js))),
	}
	defer s.fastWriter.Close()
	defer s.slowWriter.Close()
	defer s.reader.Close()

	if result.staleReads, err = s.renameAll(ctx, prefix); err == nil {
		result.lostWrites, err = countLost(ctx, db, consumer, prefix)
	}
	return result, cmp.Or(context.Cause(ctx), err)
}

type shop struct{ fastWriter, slowWriter, reader *httptest.Server }

// renameAll has two people rename each product in turn, and each read it back. They
// pass nothing to each other, so only the database links the two writes.
func (s shop) renameAll(ctx context.Context, prefix string) (staleReads int, err error) {
	var stale atomic.Int64
	var people errgroup.Group
	for n := range products {
		people.Go(func() error {
			for turn, writer := range []*httptest.Server{s.fastWriter, s.slowWriter} {
				name := []string{"first", "second"}[turn]
				query := fmt.Sprintf("?id=%s-%d&name=%s", prefix, n, name)
				_, stamp, err := call(ctx, http.MethodPut, writer.URL+query, "")
				if err != nil {
					return err
				}
				shown, _, err := call(ctx, http.MethodGet, s.reader.URL+query, stamp)
				if err != nil {
					return err
				}
				if shown != name {
					stale.Add(1)
				}
			}
			return nil
		})
	}
	err = people.Wait()
	return int(stale.Load()), err
}

// call makes a request as a client without a clock does, which only echoes its last stamp.
func call(ctx context.Context, method, url, stamp string) (body, newStamp string, err error) {
	req, err := http.NewRequestWithContext(ctx, method, url, nil)
	if err != nil {
		return "", "", err
	}
	if stamp != "" {
		req.Header.Set(stampHeader, stamp)
	}
	resp, err := http.DefaultClient.Do(req)
	if err != nil {
		return "", "", err
	}
	defer resp.Body.Close()
	data, err := io.ReadAll(resp.Body)
	if resp.StatusCode != http.StatusOK {
		err = fmt.Errorf("%s %s: %s: %s", method, url, resp.Status, data)
	}
	return string(data), resp.Header.Get(stampHeader), err
}

// countLost lets every event be applied, and counts the products that the view still has wrong.
func countLost(ctx context.Context, db database, consumer jetstream.Consumer, prefix string) (lost int, err error) {
	if err := await(ctx, db.primary, `SELECT NOT EXISTS (SELECT FROM outbox)`); err != nil {
		return 0, err
	}
	for ; ; time.Sleep(10 * time.Millisecond) {
		info, err := consumer.Info(ctx)
		if err != nil {
			return 0, err
		}
		if info.AckFloor.Stream >= 2*products {
			break
		}
	}
	err = db.primary.QueryRow(ctx, `SELECT count(*) FROM products p LEFT JOIN product_view v USING (id)
		WHERE starts_with(id, $1 || '-') AND v.name IS DISTINCT FROM p.name`, prefix).Scan(&lost)
	return lost, err
}
