package stamp

import (
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/hence/hence/cmd/hence/internal/logs/field"
	"github.com/hence/hence/cmd/hence/internal/logs/record"
	"github.com/hence/hence/cmd/hence/internal/logs/text"
	"github.com/hence/hence/cmd/hence/internal/logs/vocab"
)

// stamps replaces $1, $2 and $3 with timestamps that have those counters.
var stamps = strings.NewReplacer(
	"$1", "2026-12-21T10:15:01.000000001Z-000000000000000a",
	"$2", "2026-12-21T10:15:02.000000002Z-000000000000000b",
	"$3", "2026-12-21T10:15:03.000000003Z-000000000000000c")

func newFinder() *Finder {
	return &Finder{Names: &vocab.Names{Stamp: "hlc", Cause: "hlc_cause"}, Tree: new(field.Tree)}
}

func TestAccounts(t *testing.T) {
	type account struct {
		stamp, cause int
		stray        Stray
	}
	for line, want := range map[string]account{
		`{"msg":"a","req":{"hlc_cause":"$1"},"hlc":"$2"}`:            {2, 1, NoStray},
		`{"msg":"a","headers":{"hlc_cause":"$1"},"hlc":"$2"}`:        {2, 0, NoStray},
		`{"msg":"a","job":{"hlc":"$3","hlc_cause":"$1"},"hlc":"$2"}`: {2, 0, NoStray},
		`INFO its hlc_cause=$1 was late hlc=$2`:                      {2, 0, NoStray},
		`{"a":{"msg":"a","hlc":"$2"},"b":{"msg":"b","hlc":"$3"}}`:    {3, 0, SecondRecord},
		`INFO a hlc=$2 hlc_cause=$1 INFO b hlc=$3 hlc_cause=$2`:      {3, 2, SecondRecord},
		`{"msg":"a","hlc_cause":"$1"}`:                               {0, 0, LoneCause},
		`{"msg":"got hlc=$1"}`:                                       {0, 0, Quotation},
		`GET /a?hlc=$1`:                                              {0, 0, InHeaders},
		`- hlc: $1`:                                                  {0, 0, YAML},
		`7,$1`:                                                       {0, 0, Unplaced},
	} {
		var a Account
		newFinder().Find(&record.Record{Text: []byte(stamps.Replace(line))}, &a)
		if got := (account{a.Stamp.Counter(), a.Cause.Counter(), a.Stray}); got != want {
			t.Errorf("%s: got %+v, want %+v", line, got, want)
		}
	}
}

func TestPlainAgreesWithTheFields(t *testing.T) {
	random, plain := rand.New(rand.NewPCG(1, 2)), 0
	for _, form := range []struct{ open, parts, between, end string }{
		{"{", `"hlc":"$2"|"hlc_cause":"$1"|"hlc_cause":7|"a":{"hlc":"$3"}|"a":{"hlc_cause":"$3"}|"a":{"b":1}|"m":"{"|"m":"}"|"m":"\"hlc\":\"$3\""|"l":[1]|"x_hlc":"$3"`, ",", "}"},
		{"INFO\tm\t{", `"hlc": "$2"|"hlc_cause": "$1"|"a": {"hlc": "$3"}|"a": {"b": 1}|"m": "}"|"l": [{"hlc": "$3"}]`, ", ", "}"},
		{"10:15AM INF ", `hlc=$2|hlc_cause=$1|hlc_cause=x|paid|a=b|m="x hlc=$3 y=1"|m="x hlc_cause=$3 y=1"|m="a b"|m="a|h=map[a=b hlc=$3]|headers:|a.hlc=$3|[a]`, " ", ""},
		{"level=info ", `hlc=$2|hlc_cause=$1|paid|a=b|m="x hlc=$3"|m='x hlc=$3 y=1'|m="a \" b"|m="x hlc_cause=$3 y=1"|m="a b"c|m="a`, " ", ""},
	} {
		for range 2000 {
			all := strings.Split(form.parts, "|")
			random.Shuffle(len(all), func(i, j int) { all[i], all[j] = all[j], all[i] })
			line := stamps.Replace(form.open + strings.Join(all[:1+random.IntN(4)], form.between) + form.end)
			f := newFinder()
			_, _ = record.Split(text.Over([]byte(line), 1), f.Names, func(r *record.Record) error {
				if got := (Account{Stamp: r.Plain.Stamp, Cause: r.Plain.Cause}); !got.Stamp.IsZero() {
					want := newFinder().account(r)
					if plain, want.Home = plain+1, nil; got != want {
						t.Fatalf("%s: got %+v, want %+v", line, got, want)
					}
				}
				return nil
			})
		}
	}
	if plain < 400 {
		t.Errorf("only %d records were plain", plain)
	}
}

// These are what hlclog writes, so the speed of sort rests on them.
func TestUsualRecordsArePlain(t *testing.T) {
	for _, line := range []string{
		`{"msg":"a","hlc":"$2","hlc_cause":"$1","req":{"id":7}}`,
		`{"msg":"a","req":{"id":7},"hlc":"$2","hlc_cause":"$1"}`,
		`level=INFO msg="a b" hlc=$2 hlc_cause=$1 err="no such \"card\"" id=7`,
		`2026/12/21 10:15:00 INFO a b hlc=$2 hlc_cause=$1 id=7`,
		"INFO\ta b\t" + `{"id": 7, "hlc": "$2", "hlc_cause": "$1"}`,
	} {
		f, plain := newFinder(), false
		_, _ = record.Split(text.Over([]byte(stamps.Replace(line)), 1), f.Names, func(r *record.Record) error {
			plain = !r.Plain.Stamp.IsZero()
			return nil
		})
		if !plain {
			t.Errorf("%s: its fields were read", line)
		}
	}
}

func ExampleFinder_Find() {
	f := Finder{Names: &vocab.Names{Stamp: "hlc", Cause: "hlc_cause"}, Tree: new(field.Tree)}
	var a Account
	f.Find(&record.Record{Text: []byte(`INFO paid {"hlc_cause": "2026-12-21T10:15:01.000000000Z-000000000000000a"} hlc=2026-12-21T10:15:02.000000000Z-000000000000000b`)}, &a)
	fmt.Println(a.Stamp.Node(), a.Cause.Node())
	// Output: 000000000000000b 000000000000000a
}
