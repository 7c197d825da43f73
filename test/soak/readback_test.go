package soak_test

import (
	"net/http"
	"net/http/httptest"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/segmentio/kafka-go"

	"github.com/hence/hence/hlc/catchup"
	"github.com/hence/hence/httpmw"
	"github.com/hence/hence/kafkamw"
	"github.com/hence/hence/natsmw"
)

// readback reads each order back from the ledger, behind a gate on both brokers.
type readback struct {
	t             *testing.T
	url           string
	running       sync.WaitGroup
	fresh, gaveUp atomic.Int64
}

func startReadback(t *testing.T, end *process, book *ledger, natsURL, kafkaAddr string) *readback {
	js, transport := end.jetStream(natsURL), new(kafka.Transport)
	gate := catchup.New(
		natsmw.ConsumerStage(js, name, name),
		kafkamw.GroupStage(&kafka.Client{Addr: kafka.TCP(kafkaAddr), Transport: transport}, name, name))
	server := httptest.NewServer(httpmw.Middleware(end.clock)(httpmw.CatchUp(gate, 3*time.Second, nil)(
		http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			if !book.has(r.URL.Query().Get("order")) {
				http.NotFound(w, r)
			}
		}))))
	r := &readback{t: t, url: server.URL}
	t.Cleanup(func() {
		server.Close()
		js.Conn().Close()
		transport.CloseIdleConnections()
	})
	return r
}

// read does not hold up the next order, so that traffic goes on during each wait.
func (r *readback) read(client *http.Client, order string) {
	r.running.Go(func() {
		resp, err := client.Get(r.url + "?order=" + order)
		if err == nil {
			resp.Body.Close()
		}
		switch {
		case err != nil, resp.StatusCode == http.StatusServiceUnavailable:
			r.gaveUp.Add(1)
		case resp.StatusCode == http.StatusOK:
			r.fresh.Add(1)
		default:
			r.t.Errorf("stale read of order %s: %s", order, resp.Status)
		}
	})
}
