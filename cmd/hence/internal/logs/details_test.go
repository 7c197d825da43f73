package logs

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/hence/hence/cmd/hence/internal/logs/vocab"
)

func detailsOf(t *testing.T, f Options, line string) (wall vocab.Wall, text string) {
	t.Helper()
	_, err := NewReader(f).Read(strings.NewReader(line), func(e *Entry) error {
		d := e.Details()
		wall, text = e.Wall(), fmt.Sprintf("%s|%s|%s", d.Service, d.Level, d.Message)
		return nil
	})
	if err != nil {
		t.Fatal(err)
	}
	return wall, text
}

func TestWallTimes(t *testing.T) {
	want := time.Date(2026, 12, 21, 10, 15, 0, 125e6, time.UTC)
	for line, zoneless := range map[string]bool{
		`{"time":"2026-12-21T11:15:00.125+01:00"}`:                          false,
		`{"ts":1797848100.125}`:                                             false,
		`{"ts":1.797848100125e+09}`:                                         false,
		`{"ts":"2026-12-21T05:15:00.125-0500"}`:                             false,
		`{"time":1797848100125}`:                                            false,
		`{"time":1797848100125000}`:                                         false,
		`{"timestamp":"1797848100125000000"}`:                               false,
		`{"time":0.25,"@timestamp":"2026-12-21T10:15:00.125Z"}`:             false,
		`time="2026-12-21 11:15:00.125 +0100 CET"`:                          false,
		`{"asctime":"2026-12-21 10:15:00,125"}`:                             true,
		`2026/12/21 10:15:00.125 INFO started`:                              true,
		"1.797848100125e+09\tinfo\tstarted":                                 false,
		`WARN[2026-12-21T10:15:00.125Z] started`:                            false,
		`a | 2026-12-21T10:15:00.125Z msg=x`:                                false,
		`a | 2026-12-21T10:15:00.125Z time="2026-12-21 11:15:00"`:           false,
		`a | 2026-12-21T10:15:09Z time=2026-12-21T10:15:00.125Z`:            false,
		`{"log":"x\n","stream":"stdout","time":"2026-12-21T10:15:00.125Z"}`: false,
	} {
		if got, _ := detailsOf(t, Options{}, line); !got.Equal(want) || got.Zoneless != zoneless {
			t.Errorf("%s: got %v, zoneless %t", line, got, got.Zoneless)
		}
	}
	for _, line := range []string{`time=12`, `time=0.123456789012`, `time=0001-01-01T00:00:00Z`, `time="last tuesday"`} {
		if got, _ := detailsOf(t, Options{}, line); !got.IsZero() {
			t.Errorf("%s: got %v, want none", line, got)
		}
	}
	if got, text := detailsOf(t, Options{Time: "at", Service: "k.pod"}, `{"time":1,"at":1797848100125,"k":{"pod":"p"},"app":"a"}`); !got.Equal(want) || text != "p||" {
		t.Errorf("named fields: got %v, %q", got, text)
	}
}

func TestDetails(t *testing.T) {
	for line, want := range map[string]string{
		`{"app":"shop","service":"api","level":30,"msg":"a\u00e9\ud83d\ude00\n","msg":"mine"}`: "api|30|aé😀\n",
		`{"service":{"name":"api"},"log.level":"warn","message":"m"}`:                          "api|warn|m",
		`app=api level=ERROR msg="a \"b\" \xff \q"`:                                            "api|ERROR|a \"b\" \xff \\q",
		`WARN[0007] disk is full     service=api`:                                              "api|WARN|disk is full",
		`[WARN] disk is full`:                  "|WARN|disk is full",
		`10:15AM WRN disk is full service=api`: "api|WRN|disk is full",
	} {
		if _, got := detailsOf(t, Options{}, line); got != want {
			t.Errorf("%s: got %q, want %q", line, got, want)
		}
	}
}

func TestDetailsOfWrappedRecords(t *testing.T) {
	for line, want := range map[string]string{
		`{"severity":"INFO","jsonPayload":{"msg":"paid","hlc":"$1"},"resource":{"labels":{"container_name":"api"}}}`: "api|INFO|paid",
		`{"labels":{"app":"api"},"line":"level=warn msg=paid hlc=$1"}`:                                               "api|warn|paid",
		`{"name":"pay","localEndpoint":{"serviceName":"api"},"tags":{"hlc":"$1"}}`:                                   "api||pay",
		`{"resource":{"attributes":[{"key":"service.name","value":{"stringValue":"api"}}]},"logRecords":[` +
			`{"severityText":"WARN","body":{"stringValue":"paid"},"attributes":[{"key":"hlc","value":{"stringValue":"$1"}}]}]}`: "api|WARN|paid",
		"Service,Content,hlc\napi,paid,$1":                     "api||paid",
		`2026-12-21 10:15:00,1 - pay - CRITICAL - paid hlc=$1`: "|CRITICAL|paid",
		`pod-7 app level=info msg=paid service=api hlc=$1`:     "api|info|paid",
	} {
		if _, got := detailsOf(t, Options{}, stamps(line)); got != want {
			t.Errorf("%s: got %q, want %q", line, got, want)
		}
	}
}

func TestIDs(t *testing.T) {
	const id = "4bf92f3577b34da6a3ce929d0e0e4736"
	for line, want := range map[string]string{
		`{"traceId":"AB","request_id":7,"hlc":"$1"}`:                              "[{0 ab} {2 7}]",
		`{"trace":{"id":"a"},"req":{"id":"b"},"X-Correlation-ID":"c","hlc":"$1"}`: "[{0 a} {1 c} {2 b}]",
		`{"dd.trace_id":"a","hlc":"$1"}`:                                          "[{0 a}]",
		`{"trace":"projects/p/traces/` + id + `","jsonPayload":{"hlc":"$1"}}`:     "[{0 " + id + "}]",
		`traceparent=00-` + id + `-00f067aa0ba902b7-01 hlc=$1`:                    "[{0 " + id + "}]",
		`{"Parent":{"TraceID":"b"},"SpanContext":{"TraceID":"a"},"hlc":"$1"}`:     "[{0 a}]",
		`INFO [trace_id=a] paid hlc=$1`:                                           "[{0 a}]",
		`INFO waits for request_id=b to end hlc=$1`:                               "[]",
		`INFO:root:paid trace_id=a hlc=$1`:                                        "[{0 a}]",
		"1.7e+09\tinfo\tpaid\t{\"trace_id\": \"a\"} hlc=$1":                       "[{0 a}]",
		`{"trace":"main.go:9","id":7,"msg":"trace_id=a","hlc":"$1"}`:              "[]",
		`{"trace_id":"0000","request_id":null,"hlc":"$1"}`:                        "[]",
		`{"requestId":"of the export","events":[{"hlc":"$1"}]}`:                   "[]",
	} {
		_, _ = NewReader(Options{}).Read(strings.NewReader(stamps(line)), func(e *Entry) error {
			if got := fmt.Sprint(e.IDs(nil)); got != want {
				t.Errorf("%s: got %s, want %s", line, got, want)
			}
			return nil
		})
	}
}
