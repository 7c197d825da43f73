package logs

import (
	"fmt"
	"strings"
	"testing"
	"time"
)

func detailsOf(t *testing.T, f Options, line string) (wall Wall, text string) {
	t.Helper()
	_, err := NewReader(f).Read(strings.NewReader(line), func(e *Entry) error {
		d := e.Details()
		wall, text = d.Wall, fmt.Sprintf("%s|%s|%s", d.Service, d.Level, d.Message)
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
