package readme_test

import (
	"bytes"
	"context"
	"database/sql"
	"encoding/json"
	"fmt"
	"io"
	"log/slog"
	"net/http"
	"net/http/cookiejar"
	"net/http/httptest"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/go-chi/chi/v5"
	_ "github.com/jackc/pgx/v5/stdlib"
	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/hence/hence/hlc"
	"github.com/hence/hence/hlc/catchup"
	"github.com/hence/hence/hlc/hlclog"
	"github.com/hence/hence/hlc/hlctest"
	"github.com/hence/hence/httpmw"
	"github.com/hence/hence/natsmw"
	"github.com/hence/hence/pgmw"
)

func TestTheFirstScreen(t *testing.T) {
	cluster, broker := servers(t)
	primary, replica := must(sql.Open("pgx", cluster.Primary)), must(sql.Open("pgx", cluster.Replica))
	defer primary.Close()
	defer replica.Close()
	nc := must(nats.Connect(broker.URL()))
	defer nc.Close()
	t.Run("own writes", func(t *testing.T) { readOwnWrites(t, must(jetstream.New(nc)), primary, replica) })
	t.Run("newest write", func(t *testing.T) { keepTheNewest(t, primary) })
}

func readOwnWrites(t *testing.T, js jetstream.JetStream, primary, replica *sql.DB) {
	must(primary.Exec(`CREATE TABLE orders ()`))
	stream := must(js.CreateStream(t.Context(), jetstream.StreamConfig{Name: "ORDERS"}))
	var applied atomic.Int64
	consuming := must(must(stream.CreateConsumer(t.Context(), jetstream.ConsumerConfig{Durable: "view"})).Consume(func(msg jetstream.Msg) {
		time.Sleep(20 * time.Millisecond)
		applied.Add(1)
		_ = msg.Ack()
	}))
	placeOrder := func(_ http.ResponseWriter, r *http.Request) {
		must(primary.Exec(`INSERT INTO orders DEFAULT VALUES`))
		must(js.Publish(r.Context(), "ORDERS", nil))
	}
	listOrders := func(w http.ResponseWriter, _ *http.Request) { fmt.Fprint(w, applied.Load()) }
	router := chi.NewRouter()

	clock := hlc.New() // one for each process
	router.Use(httpmw.Middleware(clock), httpmw.RememberWrites(clock))

	gate := catchup.New(natsmw.ConsumerStage(js, "ORDERS", "view")) // holds a read until the view has its writes
	router.Post("/orders", placeOrder)
	router.With(httpmw.CatchUp(gate, 2*time.Second, nil)).Get("/orders", listOrders)

	db := pgmw.NewRouter((*sql.DB).QueryRowContext, primary, replica) // or, for a replica, read from db.Read(r.Context())

	router.Get("/count", func(w http.ResponseWriter, r *http.Request) {
		var n int
		must(0, db.Read(r.Context()).QueryRow(`SELECT count(*) FROM orders`).Scan(&n))
		fmt.Fprint(w, n)
	})
	server := httptest.NewServer(router)
	defer server.Close()
	browser := &http.Client{Jar: must(cookiejar.New(nil))}
	do := func(client *http.Client, method, path string) string {
		resp := must(client.Do(must(http.NewRequest(method, server.URL+path, nil))))
		defer resp.Body.Close()
		return fmt.Sprintf("%d %s", resp.StatusCode, must(io.ReadAll(resp.Body)))
	}
	for n := 1; n <= 10; n++ {
		do(browser, http.MethodPost, "/orders")
		for _, path := range []string{"/count", "/orders"} {
			if got := do(browser, http.MethodGet, path); got != fmt.Sprint("200 ", n) {
				t.Errorf("%s after write %d: %s", path, n, got)
			}
		}
	}

	consuming.Stop()
	<-consuming.Closed()
	got := []string{do(browser, http.MethodPost, "/orders"), do(browser, http.MethodPost, "/orders"),
		do(http.DefaultClient, http.MethodGet, "/orders"), do(browser, http.MethodGet, "/orders")[:3]}
	if fmt.Sprintf("%q", got) != `["200 " "200 " "200 10" "503"]` {
		t.Errorf("with the view stopped, two writes, a visitor's read and the writer's got %q", got)
	}
}

func keepTheNewest(t *testing.T, db *sql.DB) {
	statements := strings.Split(blocks("README.md", "sql")[0], ";")
	must(db.Exec(pgmw.Schema))
	must(db.Exec(`CREATE TABLE products (id text PRIMARY KEY, name text); INSERT INTO products VALUES ('p', 'old');
		CREATE TABLE product_view (id text PRIMARY KEY, name text, hlc text COLLATE "C"); INSERT INTO product_view VALUES ('p', 'old')`))
	must(db.Exec(statements[0] + ";" + statements[1]))
	names, versions := []string{"first", "second", "third"}, make([]string, 3)
	for i, name := range names {
		must(0, db.QueryRow(statements[2], "p", name).Scan(&versions[i]))
	}
	for _, i := range []int{1, 2, 0, 1} {
		must(db.Exec(statements[3], "p", names[i], versions[i]))
	}
	var name string
	if must(0, db.QueryRow(`SELECT name FROM product_view`).Scan(&name)); name != "third" {
		t.Errorf("the view has %q", name)
	}
}

func TestTheFirstScreensLogs(t *testing.T) {
	type record struct {
		Time  time.Time
		Cause string `json:"hlc_cause"`
	}
	logOn := func(ctx context.Context, clock *hlc.Clock) (r record) {
		var out bytes.Buffer
		handler := slog.NewJSONHandler(&out, nil)
		logger := slog.New(hlclog.WrapTimed(handler, clock))
		logger.InfoContext(ctx, "order placed") // the context of the request or message names the cause
		must(0, json.Unmarshal(out.Bytes(), &r))
		return r
	}
	fast, right := hlc.New(hlc.WithSource(hlctest.NewOffset(5*time.Second))), hlc.New(hlc.WithLogger(slog.New(slog.DiscardHandler)))
	cause, stamp := logOn(t.Context(), fast), fast.Stamp()
	if effect := logOn(hlc.NewContext(t.Context(), right.Receive(stamp)), right); !effect.Time.After(cause.Time) || effect.Cause != stamp {
		t.Errorf("%+v came of %+v", effect, cause)
	}
}
