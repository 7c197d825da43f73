package main

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/http/cookiejar"
	"sync"
	"sync/atomic"
)

const (
	clients    = 5
	ordersEach = 10
)

// shop has several browsers each post orders and read them back at once. It returns how
// many reads found nothing.
func shop(ctx context.Context, prefix, writeURL, readURL string) (int, error) {
	var stale atomic.Int64
	var running sync.WaitGroup
	errs := make([]error, clients)
	for i := range clients {
		running.Go(func() {
			jar, _ := cookiejar.New(nil) // it has no error to return
			browser := &http.Client{Jar: jar}
			for n := range ordersEach {
				order := fmt.Sprintf("%s-%d-%d", prefix, i, n)
				_, postErr := visit(ctx, browser, http.MethodPost, writeURL+order)
				found, getErr := visit(ctx, browser, http.MethodGet, readURL+order)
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

// visit reports whether url was found.
func visit(ctx context.Context, browser *http.Client, method, url string) (found bool, err error) {
	req, err := http.NewRequestWithContext(ctx, method, url, nil)
	if err != nil {
		return false, err
	}
	resp, err := browser.Do(req)
	if err != nil {
		return false, err
	}
	defer resp.Body.Close()
	if resp.StatusCode != http.StatusOK && resp.StatusCode != http.StatusNotFound {
		return false, fmt.Errorf("%s %s: %s", method, url, resp.Status)
	}
	return resp.StatusCode == http.StatusOK, nil
}
