package record

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/hence/hence/cmd/hence/internal/logs/text"
	"github.com/hence/hence/cmd/hence/internal/logs/vocab"
)

const a, b = "2026-12-21T10:15:01.000000001Z-000000000000000a", "2026-12-21T10:15:02.000000002Z-000000000000000b"

// split returns "line source: text" for each record. $1 and $2 stand for stamps.
func split(input string) (records []string) {
	w := text.Over([]byte(strings.NewReplacer("$1", a, "$2", b).Replace(input)), 1)
	flaw, _ := Split(w, &vocab.Names{Stamp: "hlc", Cause: "hlc_cause"}, func(r *Record) error {
		records = append(records, strings.NewReplacer(a, "$1", b, "$2").Replace(fmt.Sprintf("%d %s: %s", r.Line, r.Source, r.Text)))
		return nil
	})
	if flaw != nil {
		records = append(records, flaw.Error())
	}
	return records
}

func TestRecords(t *testing.T) {
	for input, want := range map[string][]string{
		"a | INFO x\nb | INFO y hlc=$2\na | z hlc=$1":      {"1 a: INFO x\nz hlc=$1", "2 b: INFO y hlc=$2"},
		"INFO x hlc=$1\npanic: hlc=$2":                     {"1 : INFO x hlc=$1", "2 : panic: hlc=$2"},
		"x=1 hlc=$1x=2 hlc=$2":                             {"1 : x=1 hlc=$1", "1 : x=2 hlc=$2"},
		"x=1 msg=\"x=2 hlc=$2\" hlc=$1":                    {"1 : x=1 msg=\"x=2 hlc=$2\" hlc=$1"},
		`{"hlc":"$1"}x=2 hlc=$2`:                           {`1 : {"hlc":"$1"}`, "1 : x=2 hlc=$2"},
		"10:15:00 got hlc=$1 hlc_cause=$1 hlc=$2":          {"1 : 10:15:00 got hlc=$1 hlc_cause=$1 hlc=$2"},
		`{"m":"cu{"hlc":"$1"}`:                             {`1 : {"m":"cu`, `1 : {"hlc":"$1"}`},
		"{\"n\":2,\"l\":[\n{\"hlc\": \"$1\"},\n\"a $2\"]}": {`2 : {"hlc": "$1"}`, "3 : a $2"},
		`{"hlc":"$1","l":[{"hlc":"$2"}]}`:                  {`1 : {"hlc":"$1","l":[{"hlc":"$2"}]}`},
		"msg;hlc\n\"a\nb\";$1":                             {"1 : msg;hlc", `2 : {"msg":"a\nb","hlc":"$1"}`},
		"Dec 21 10:15:00 h a[7]: x#012y":                   {"1 h a: x\ny"},
		"p c level=info msg=x hlc=$1\np c panic":           {"1 p c: p c level=info msg=x hlc=$1", "2 p c: p c panic"},
		"[\n7,\n{\"hlc\":\"$1\"}]":                         {`1 : [7,{"hlc":"$1"}]`},
		"\r\n \n\nx":                                       {"1 : ", "4 : x"},
	} {
		if got := split(input); !slices.Equal(got, want) {
			t.Errorf("%q:\ngot  %q\nwant %q", input, got, want)
		}
	}
}

func ExampleSplit() {
	w := text.Over([]byte("api-1 | ERROR failed:\ndb-1  | ready\napi-1 | timeout"), 1)
	_, _ = Split(w, &vocab.Names{Stamp: "hlc"}, func(r *Record) error {
		_, err := fmt.Printf("%s %q\n", r.Source, r.Text)
		return err
	})
	// Output:
	// api-1 "ERROR failed:\ntimeout"
	// db-1 "ready"
}
