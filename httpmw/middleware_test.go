package httpmw_test

import (
	"bytes"
	"errors"
	"fmt"
	"mime/multipart"
	"net/http"
	"net/http/httptest"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/hence/hence/hlc"
	"github.com/hence/hence/httpmw"
)

func TestTimeTravelsBothWays(t *testing.T) {
	keys := hlc.WithKeyring(must(hlc.NewKeyring(bytes.Repeat([]byte{7}, 32))))
	for _, http2 := range []bool{false, true} {
		for _, serverOffset := range []time.Duration{-time.Minute, time.Minute} {
			ours, theirs := newClock(0, keys), newClock(serverOffset, keys)
			handled := make(chan hlc.Timestamp, 1)
			server := httptest.NewUnstartedServer(httpmw.Middleware(theirs)(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
				after(t, "receive event", receiptOf(r).Local, receiptOf(r).Remote)
				handled <- theirs.Now()
			})))
			server.EnableHTTP2 = http2
			server.StartTLS()
			client := &http.Client{Transport: httpmw.WrapTransport(server.Client().Transport, ours)}

			sent := ours.Now()
			resp, _ := get(t, client, server.URL, nil)
			inHandler := <-handled
			equal(t, "HTTP/2", resp.ProtoMajor == 2, http2)
			after(t, "handler", inHandler, sent)
			after(t, "client", ours.Now(), inHandler)
			equal(t, "client's receipt", receiptOf(resp.Request).Remote, onlyStamp(t, resp.Header))
			server.Close()
		}
	}
}

func TestBadStampsCostNoRequest(t *testing.T) {
	good := newClock(time.Minute).Stamp()
	for name, c := range map[string]struct {
		values []string
		err    error
		moves  bool
	}{
		"missing":   {},
		"malformed": {values: []string{"yesterday"}, err: hlc.ErrMalformed},
		"oversized": {values: []string{good + "~" + strings.Repeat("x", 100_000)}, err: hlc.ErrMalformed},
		"future":    {values: []string{newClock(time.Hour).Stamp()}, err: hlc.ErrTooFarAhead},
		"folded":    {values: []string{newClock(0).Stamp() + ", " + good}, moves: true},
		"repeated":  {values: []string{"x", good}, err: hlc.ErrMalformed, moves: true},
	} {
		clock := newClock(0)
		handler := func(w http.ResponseWriter, r *http.Request) { fmt.Fprint(w, errors.Is(receiptOf(r).Err, c.err)) }
		resp, body := get(t, http.DefaultClient, serveWith(t, clock, handler).URL, http.Header{"HLC": c.values})
		equal(t, name+": served with the cause", body, "true")
		equal(t, name+": moved", onlyStamp(t, resp.Header).Time().After(epoch), c.moves)

		resp, body = get(t, http.DefaultClient, serveWith(t, clock, handler, httpmw.WithStrict(nil)).URL, http.Header{"hlc": c.values})
		equal(t, name+": strict", resp.StatusCode == http.StatusBadRequest && strings.Contains(body, fmt.Sprint(c.err)), c.err != nil)
		onlyStamp(t, resp.Header)
	}
}

func TestStrictHook(t *testing.T) {
	server := serveWith(t, newClock(0), func(http.ResponseWriter, *http.Request) { t.Error("the handler ran") },
		httpmw.WithStrict(func(w http.ResponseWriter, r *http.Request, err error) {
			equal(t, "cause", errors.Is(err, hlc.ErrMalformed) && errors.Is(receiptOf(r).Err, err), true)
			w.WriteHeader(http.StatusTeapot)
		}))
	resp, _ := get(t, http.DefaultClient, server.URL, http.Header{"Hlc": {"x"}})
	equal(t, "status", resp.StatusCode, http.StatusTeapot)
}

func TestUntrustedRequestIsServedWithoutItsStamps(t *testing.T) {
	stamp := newClock(time.Minute).Stamp()
	clock := newClock(0)
	handler := httpmw.Middleware(clock, httpmw.WithStrict(nil), httpmw.WithTrust(func(r *http.Request) bool { return r.URL.Path == "/inside" }))(
		http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) { fmt.Fprint(w, r.Header, receiptOf(r).Remote.IsZero()) }))

	req := httptest.NewRequest(http.MethodGet, "/outside", nil)
	req.Header = http.Header{
		"Hlc": {stamp, "nonsense"}, "hLC": {stamp}, "Grpc-Metadata-Hlc": {stamp}, "Grpc-Metadata-Baggage": {"hlc=" + stamp},
		"Baggage": {"hlc=" + stamp, " HLC = " + stamp + ";p, a=1;hlc=p,%68lc=x, myhlc=hlc%3D2"},
	}
	before, recorder := fmt.Sprint(req.Header), httptest.NewRecorder()
	handler.ServeHTTP(recorder, req)
	equal(t, "handler saw", recorder.Body.String(), "map[Baggage:[a=1;hlc=p, myhlc=hlc%3D2]] true")
	equal(t, "caller's header", fmt.Sprint(req.Header), before)
	equal(t, "clock", onlyStamp(t, recorder.Header()).Time(), epoch)

	req = httptest.NewRequest(http.MethodGet, "/inside", nil)
	req.Header["hlc"] = []string{stamp}
	handler.ServeHTTP(httptest.NewRecorder(), req)
	after(t, "trusted", clock.Now(), hlc.MustParse(stamp))
}

func TestOuterMiddlewareSeesPatternAndUploadsAreCleanedUp(t *testing.T) {
	temp := t.TempDir()
	for _, name := range []string{"TMPDIR", "TMP"} {
		t.Setenv(name, temp)
	}
	mux := http.NewServeMux()
	mux.HandleFunc("POST /files/{name}", func(_ http.ResponseWriter, r *http.Request) {
		equal(t, "parse", r.ParseMultipartForm(1), nil)
		equal(t, "temporary files", len(must(os.ReadDir(temp))), 1)
	})
	inner := httpmw.Middleware(newClock(0))(mux)
	server := serve(t, http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		inner.ServeHTTP(w, r)
		equal(t, "Pattern", r.Pattern, "POST /files/{name}")
		equal(t, "PostForm", r.PostForm.Get("note"), "hello")
	}))

	var body bytes.Buffer
	form := multipart.NewWriter(&body)
	must(must(form.CreateFormFile("file", "a.bin")).Write(make([]byte, 10_000)))
	equal(t, "form", errors.Join(form.WriteField("note", "hello"), form.Close()), nil)
	must(http.Post(server.URL+"/files/a", form.FormDataContentType(), &body)).Body.Close()
	server.Close() // waits for the request's end
	equal(t, "files left", len(must(os.ReadDir(temp))), 0)
}

type discard struct{ header http.Header }

func (d discard) Header() http.Header       { return d.header }
func (discard) Write(p []byte) (int, error) { return len(p), nil }
func (discard) WriteHeader(int)             {}

func TestTwoAllocationsPerRequest(t *testing.T) {
	handler := httpmw.Middleware(hlc.New())(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { w.WriteHeader(http.StatusOK) }))
	req, w := httptest.NewRequest(http.MethodGet, "/", nil), discard{http.Header{}}
	req.Header.Set(hlc.Header, hlc.New().Stamp())
	equal(t, "allocations", testing.AllocsPerRun(1000, func() { clear(w.header); handler.ServeHTTP(w, req) }), 2)
}

func TestNilArgumentsPanicWithTheRemedy(t *testing.T) {
	for want, f := range map[string]func(){
		"httpmw.Middleware: the clock is nil":     func() { httpmw.Middleware(nil) },
		"httpmw.WrapTransport: the clock is nil":  func() { httpmw.WrapTransport(nil, nil) },
		"leave the option out":                    func() { httpmw.WithTrust(nil) },
		"httpmw.WithProbes: the predicate is nil": func() { httpmw.WithProbes(nil) },
	} {
		func() {
			defer func() { equal(t, want, strings.Contains(fmt.Sprint(recover()), want), true) }()
			f()
		}()
	}
}
