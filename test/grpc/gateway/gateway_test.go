package gateway_test

import (
	"encoding/json"
	"fmt"
	"net/http"
	"net/http/cookiejar"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/hence/hence/hlc"
	"github.com/hence/hence/hlc/hlctest"
	"github.com/hence/hence/httpmw"
)

// do sends a request, and returns how many writes the view had.
func (s *shop) do(t *testing.T, client *http.Client, method, query string, header http.Header) int {
	req := must(http.NewRequestWithContext(t.Context(), method, s.url+"/orders?"+query, nil))
	req.Header = header
	resp := must(client.Do(req))
	defer resp.Body.Close()
	var body struct{ Payload struct{ Body []byte } }
	if err := json.NewDecoder(resp.Body).Decode(&body); err != nil || resp.StatusCode != http.StatusOK {
		t.Errorf("%s: %s, %v", method, resp.Status, err)
	}
	return len(body.Payload.Body)
}

func browser() *http.Client { return &http.Client{Jar: must(cookiejar.New(nil))} }

func TestWhoWaitsBehindTheGateway(t *testing.T) {
	s := newShop(t, false)
	stamp, never := s.edge.Stamp(), hlc.Timestamp{}.String()
	for name, c := range map[string]struct {
		query  string
		header http.Header
		passes int32
	}{
		"a visitor":                   {"", nil, 0},
		"a trusted visitor":           {"trusted", http.Header{"Cookie": {"session=1"}}, 0},
		"a stamp":                     {"trusted", http.Header{"Hlc": {stamp}}, 1},
		"a refused stamp":             {"trusted", http.Header{"Hlc": {"junk"}}, 1},
		"an untrusted stamp":          {"", http.Header{"Hlc": {stamp}}, 1},
		"an untrusted cookie":         {"", http.Header{"Cookie": {"hlc-write=" + stamp}}, 1},
		"a malformed cookie":          {"", http.Header{"Cookie": {"hlc-write=junk"}}, 1},
		"a visitor's own hlc-after":   {"", http.Header{"Grpc-Metadata-Hlc-After": {stamp}}, 0},
		"a cookie, and own hlc-after": {"", http.Header{"Cookie": {"hlc-write=" + stamp}, "Grpc-Metadata-Hlc-After": {never}}, 1},
	} {
		s.do(t, http.DefaultClient, http.MethodGet, c.query, c.header)
		if passes := s.passes.Swap(0); passes != c.passes {
			t.Errorf("%s waited for %d passes, want %d", name, passes, c.passes)
		}
	}
}

func TestWritersReadTheirWrites(t *testing.T) {
	for _, bounded := range []bool{false, true} {
		s := newShop(t, bounded)
		var wg sync.WaitGroup
		for i := range 8 {
			client, query := browser(), ""
			if i%2 == 0 {
				client, query = &http.Client{Transport: httpmw.WrapTransport(nil, newClock(s.wall))}, "trusted"
			}
			wg.Add(1)
			go func() {
				defer wg.Done()
				for range 25 {
					before := int(s.stored.Load())
					s.do(t, client, http.MethodPost, query, http.Header{})
					if read := s.do(t, client, http.MethodGet, query, http.Header{}); read <= before {
						t.Errorf("read %d writes, after adding one to %d", read, before)
					}
				}
			}()
		}
		wg.Wait()
	}
}

func TestAnOldWriteDoesNotWaitAtABoundedGate(t *testing.T) {
	s, client := newShop(t, true), browser()
	s.do(t, client, http.MethodPost, "", http.Header{})
	s.wall.Advance(time.Minute)
	for range 3 {
		if read := s.do(t, client, http.MethodGet, "", http.Header{}); read != 1 || s.passes.Load() != 1 {
			t.Errorf("read %d writes after %d passes", read, s.passes.Load())
		}
	}
}

func TestNoUntrustedStampPassesTheGateway(t *testing.T) {
	s := newShop(t, false)
	now, _ := s.wall.Read()
	ahead := newClock(hlctest.NewManual(now.Add(10 * time.Minute))).Now()
	header := http.Header{}
	for _, prefix := range []string{"", "Grpc-Metadata-"} {
		header.Set(prefix+"Baggage", "tenant=7,hlc="+ahead.String())
		for _, key := range []string{"Hlc", "Ot-Baggage-Hlc", "Uberctx-Hlc", "Baggage-Hlc"} {
			header.Set(prefix+key, ahead.String())
		}
	}
	s.do(t, http.DefaultClient, http.MethodGet, "", header)
	md := map[string][]string(*s.lastRead.Load())
	if strings.Contains(fmt.Sprint(md), ahead.String()) || fmt.Sprint(md["baggage"]) != "[tenant=7]" || s.backend.Now().After(ahead) {
		t.Errorf("the backend got %v, and is at %v", md, s.backend.Now())
	}

	if s.do(t, http.DefaultClient, http.MethodGet, "trusted", header); !s.backend.Now().After(ahead) {
		t.Error("a trusted caller's stamp did not reach the backend")
	}
}

func TestAWriterWaitsOnceBehindTheGateway(t *testing.T) {
	s, client := newShop(t, false), browser()
	for write := 1; write <= 3; write++ {
		s.do(t, client, http.MethodPost, "", http.Header{})
		for range 5 {
			if read := s.do(t, client, http.MethodGet, "", http.Header{}); read != write || int(s.passes.Load()) != write {
				t.Errorf("read %d writes of %d after %d passes", read, write, s.passes.Load())
			}
		}
	}
}
