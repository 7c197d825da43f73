package main

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"sync"
	"sync/atomic"

	"github.com/hence/hence/hlc"
)

const (
	clients    = 5
	ordersEach = 10
)

// shop has several clients each post orders and read them back at once. It returns how
// many reads found nothing.
func shop(ctx context.Context, prefix, writeURL, readURL string) (int, error) {
	var stale atomic.Int64
	var running sync.WaitGroup
	errs := make([]error, clients)
	for i := range clients {
		running.Go(func() {
			var c client
			for n := range ordersEach {
				order := fmt.Sprintf("%s-%d-%d", prefix, i, n)
				_, postErr := c.do(ctx, http.MethodPost, writeURL+order)
				found, getErr := c.do(ctx, http.MethodGet, readURL+order)
				if errs[i] = errors.Join(postErr, getErr); errs[i] != nil {
					return
				}
				if !found {
					stale.Add(1)
				}
			}
		})
	}
	running.Wait()
	return int(stale.Load()), errors.Join(errs...)
}

// A client has no clock. It only echoes the last stamp that it got.
type client struct{ stamp string }

func (c *client) do(ctx context.Context, method, url string) (found bool, err error) {
	req, err := http.NewRequestWithContext(ctx, method, url, nil)
	if err != nil {
		return false, err
	}
	if c.stamp != "" {
		req.Header.Set(hlc.Header, c.stamp)
	}
	resp, err := http.DefaultClient.Do(req)
	if err != nil {
		return false, err
	}
	defer resp.Body.Close()
	c.stamp = resp.Header.Get(hlc.Header)
	if resp.StatusCode != http.StatusOK && resp.StatusCode != http.StatusNotFound {
		return false, fmt.Errorf("%s %s: %s", method, url, resp.Status)
	}
	return resp.StatusCode == http.StatusOK, nil
}
