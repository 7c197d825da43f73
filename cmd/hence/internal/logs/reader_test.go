package logs

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"testing"
	"testing/iotest"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"

	"github.com/hence/hence/cmd/hence/internal/logs/text"
	"github.com/hence/hence/hlc"
)

// stamps replaces $1, $2 and $3 with timestamps in that order.
func stamps(s string) string {
	return strings.NewReplacer(
		"$1", "2026-12-21T10:15:01.000000001Z-000000000000000a",
		"$2", "2026-12-21T10:15:02.000000002Z-000000000000000b",
		"$3", "2026-12-21T10:15:03.000000003Z-000000000000000c").Replace(s)
}

// short is the inverse of stamps: 1, 2 or 3, and 0 for none.
func short(t hlc.Timestamp) int { return t.Counter() }

type seen struct {
	raw                 string
	line                int64
	stamp, cause, owner int
}

func readAll(t testing.TB, f Options, text string) (entries []seen, summary *Summary) {
	t.Helper()
	summary, err := NewReader(f).Read(strings.NewReader(text), func(e *Entry) error {
		e.Details()
		entries = append(entries, seen{string(e.Raw), e.Line, short(e.Stamp), short(e.Cause), short(e.Owner.Stamp)})
		return nil
	})
	if err != nil {
		t.Fatal(err)
	}
	return entries, summary
}

func docker(stream, text string) string {
	log, _ := json.Marshal(text)
	return fmt.Sprintf(`{"log":%s,"stream":%q,"time":"2026-12-21T10:15:09.5Z"}`, log, stream)
}

func TestOnlyTheRecordsOwnFieldCounts(t *testing.T) {
	for _, c := range []struct {
		line         string
		stamp, cause int
	}{
		{`{"hlc":"$2","hlc_cause":"$1"}`, 2, 1},
		{`{ "n" : -1.5e3 , "ok":true, "a":[1,{"b":"}"}], "hlc" : "$2" }`, 2, 0},
		{`{"hlc":"$2~s.fa0cde5e.60d87a37401bcc4c912e33ee5b63ea20","hlc_cause":null}`, 2, 0},
		{`{"h\u006cc":"$2"}`, 2, 0},
		{`{"msg":"ends in \\","hlc":"$2"}`, 2, 0},
		{`{"msg":"got \"hlc\":\"$1\" and hlc=$1","hlc":"$2"}`, 2, 0},
		{`{"headers":{"hlc":"$1"},"hlc":"$2","more":[{"hlc":"$3","hlc_cause":"$3"}]}`, 2, 0},
		{`{"headers":{"hlc":"$1"}}`, 0, 0},
		{`{"msg":"hlc","other":"$1","x_hlc":"$1"}`, 0, 0},
		{`{"hlc":"mine","hlc":"$2"}`, 2, 0},
		{`{"hlc":"$2","msg":"cut of`, 2, 0},
		{`{"msg":"cut","hlc":"2026-12-21T10:15:0`, 0, 0},
		{"{\"msg\":\"\xff\xc3\",\"hlc\":\"$2\"}", 2, 0},
		{"\x00\x00\x00" + `{"hlc":"$2"}`, 2, 0},
		{`  {"msg":"indented","hlc":"$2"}`, 2, 0},
		{`  {"hlc":"$2"}`, 2, 0},
		{`  "hlc": "$2",`, 0, 0},
		{`{"log":"own","stream":"stdout","hlc":"$2"}`, 2, 0},

		{`hlc=$2 hlc_cause=$1`, 2, 1},
		{`time="2026-12-21T10:15:00Z" level=info flag empty= hlc="$2"`, 2, 0},
		{`msg="got hlc=$1 \" hlc=$1" hlc=$2 headers.hlc=$3`, 2, 0},
		{`msg='got hlc=$1 here' level=info`, 0, 0},
		{`msg='tis hlc=$2`, 2, 0},
		{`msg=x headers=map[a=b hlc=$1] body={"a": 1, "hlc": "$1"}`, 0, 0},
		{`msg=:-[ hlc=$2`, 2, 0},
		{`url=/x?hlc=$1 "a key"=1 hlc=$2`, 2, 0},
		{`panic: bad header hlc=$1`, 0, 0},
		{"\thlc=$1", 0, 0},
		{`sent {"hlc":"$1"}`, 0, 0},
		{`INFO got hlc=$1 from a peer`, 0, 0},

		{`2026/12/21 10:15:00 INFO card charged order=7 hlc=$2`, 2, 0},
		{"\x1b[90m10:15AM\x1b[0m \x1b[32mINF\x1b[0m card charged \x1b[36mhlc=\x1b[0m$2", 2, 0},
		{"\x1b[36mINFO\x1b[0m[0000] card charged    \x1b[36mhlc\x1b[0m=\"$2\"", 2, 0},
		{"2026-12-21T10:15:00.000+0100\tINFO\tmain.go:9\tcharged\t{\"hlc\": \"$2\"}", 2, 0},
		{"1.7978481e+09\tinfo\tcharged\t{\"hlc\": \"$2\"}", 2, 0},
		{`2026/12/21 10:15:00.690333 main.go:19: INFO charged hlc=$2`, 2, 0},
		{`10:15AM INF bad name='bob path=[a hlc=$2 z={"A":["b c"]}`, 2, 0},
		{`msg=:-[ hlc=$2 headers=map[a=b hlc=$1 c=d]`, 2, 0},
		{`<nil> INF charged hlc=$2`, 2, 0},
		{`Dec 21 10:15:00.000 INF main.go:30 > charged hlc=$2`, 2, 0},
		{`10:15AM INF bad body "ab error="x y" hlc=$2`, 2, 0},
		{`10:15AM INF bad body "ab h={"a":"b"} hlc=$2`, 2, 0},
		{`10:15AM INF bad body "ab hlc=$2`, 2, 0},
		{`10:15AM INF got "a hlc=$1 b=2" c=3`, 0, 0},
		{"10:15AM INF tab\t{x hlc=$2", 2, 0},

		{`api-1  | {"hlc":"$2"}`, 2, 0},
		{"\x1b[36mshop_api_1 |\x1b[0m 2026-12-21T10:15:00.000000000Z hlc=$2", 2, 0},
		{`[pod/api-7d9f/app] 2026-12-21T11:15:00.123456789+01:00 {"hlc":"$2"}`, 2, 0},
		{`2026-12-21T10:15:00.123456789Z stderr F {"hlc":"$2"}`, 2, 0},
		{docker("stdout", `{"hlc":"$2","hlc_cause":"$1"}`+"\n"), 2, 1},
		{docker("stderr", "\x1b[36mhlc\x1b[0m=$2\r\n"), 2, 0},
		{docker("stdout", `{"msg":"hlc=$1"}`+"\n"), 0, 0},
		{`{"log":"{\"hlc\":\"$2\",\"msg\":\"cut`, 2, 0},
	} {
		line := stamps(c.line)
		got, _ := readAll(t, Options{}, line)
		if want := []seen{{line, 1, c.stamp, c.cause, c.stamp}}; !slices.Equal(got, want) {
			t.Errorf("got  %+v\nwant %+v", got, want)
		}
	}
}

func TestOtherFieldNames(t *testing.T) {
	for _, c := range []struct {
		fields Options
		line   string
	}{
		{Options{Stamp: "at"}, `{"hlc":"$3","at":"$2","at_cause":"$1"}`},
		{Options{Stamp: "at"}, `at=$2 hlc_cause=$1`},
		{Options{Cause: "why"}, `hlc=$2 why=$1 hlc_cause=$3`},
		{Options{Stamp: "f.hlc"}, `{"f":{"hlc":"$2","hlc_cause":"$1"}}`},
		{Options{Stamp: "f.hlc"}, `{"f.hlc":"$2","f.hlc_cause":"$1"}`},
	} {
		if got, _ := readAll(t, c.fields, stamps(c.line)); got[0].stamp != 2 || got[0].cause != 1 {
			t.Errorf("%+v: got %+v", c.fields, got)
		}
	}
}

func TestOwners(t *testing.T) {
	got, _ := readAll(t, Options{}, stamps(`Attaching to a, b
a  | hlc=$2
b  | hlc=$1
a  | panic: boom
b  |
db | ready
a  | hlc=$3
a exited with code 2
`))
	var owners []int
	for _, e := range got {
		owners = append(owners, e.owner)
	}
	if want := []int{0, 2, 1, 2, 1, 1, 3, 3}; !slices.Equal(owners, want) {
		t.Errorf("owners = %v, want %v", owners, want)
	}
}

func TestSplitLines(t *testing.T) {
	const dockerPiece = 16 << 10
	long := stamps(`{"msg":"` + strings.Repeat("x", 2*dockerPiece-30) + `","hlc":"$2"}` + "\n")
	a, b, c := docker("stdout", long[:dockerPiece]), docker("stdout", long[dockerPiece:2*dockerPiece]), docker("stdout", long[2*dockerPiece:])
	other, stopped := docker("stderr", stamps("hlc=$3\n")), docker("stdout", stamps(`{"hlc":"$1","msg":"kil`))
	whole := docker("stdout", stamps(`{"hlc":"$3"}`+"\n"))
	p, f := `2026-12-21T10:15:00Z stdout P {"h`, stamps(`2026-12-21T10:15:00Z stdout F lc":"$2"}`)

	for name, test := range map[string]struct {
		lines []string
		want  []seen
	}{
		"the stamp straddles pieces": {[]string{a, b, c}, []seen{{a + "\n" + b + "\n" + c, 1, 2, 0, 2}}},
		"stderr comes between":       {[]string{a, other, b, c}, []seen{{other, 2, 3, 0, 3}, {a + "\n" + b + "\n" + c, 1, 2, 0, 2}}},
		"the end is missing":         {[]string{other, a, b}, []seen{{other, 1, 3, 0, 3}, {a + "\n" + b, 2, 0, 0, 3}}},
		"the container was killed":   {[]string{stopped, whole}, []seen{{stopped, 1, 1, 0, 1}, {whole, 2, 3, 0, 3}}},
		"on a Kubernetes node":       {[]string{p, f}, []seen{{p + "\n" + f, 1, 2, 0, 2}}},
	} {
		if got, _ := readAll(t, Options{}, strings.Join(test.lines, "\n")); !slices.Equal(got, test.want) {
			t.Errorf("%s:\ngot  %.60v\nwant %.60v", name, got, test.want)
		}
	}
}

func TestEncodings(t *testing.T) {
	first, second := stamps("msg=\"größe 😀\" hlc=$1"), stamps(`{"hlc":"$2"}`)
	log := first + "\n\n" + second + "\n"
	in := func(e encoding.Encoding) string {
		s, err := e.NewEncoder().String(strings.ReplaceAll(log, "\n", "\r\n"))
		if err != nil {
			t.Fatal(err)
		}
		return s
	}
	for name, input := range map[string]string{
		"no last LF":     strings.TrimSuffix(log, "\n"),
		"CR":             strings.ReplaceAll(log, "\n", "\r"),
		"CRCRLF":         strings.ReplaceAll(log, "\n", "\r\r\n"),
		"BOM":            in(unicode.UTF8BOM),
		"BOMs after cat": "\ufeff" + first + "\n\n\ufeff" + second,
		"UTF-16LE":       in(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM)),
		"UTF-16BE":       in(unicode.UTF16(unicode.BigEndian, unicode.UseBOM)),
	} {
		decoded, _ := io.ReadAll(text.Decode(strings.NewReader(input)))
		got, summary := readAll(t, Options{}, string(decoded))
		if want := []seen{{first, 1, 1, 0, 1}, {"", 2, 0, 0, 1}, {second, 3, 2, 0, 2}}; !slices.Equal(got, want) || summary.Err != nil {
			t.Errorf("%s: got %+v, %v", name, got, summary.Err)
		}
	}
}

func TestLineLongerThanTheBuffer(t *testing.T) {
	line := stamps(`msg=` + strings.Repeat("[", 3<<18) + ` hlc=$1`)
	got, _ := readAll(t, Options{}, line[9:len(line)-9]+"\r\n"+line+"\n"+line[99:len(line)-9]+"\nnext")
	if !slices.Equal(got, []seen{{line[9 : len(line)-9], 1, 0, 0, 0}, {line, 2, 1, 0, 1}, {line[99 : len(line)-9], 3, 0, 0, 1}, {"next", 4, 0, 0, 1}}) {
		t.Errorf("got %.60v", got)
	}
}

func TestFailureKeepsWhatCameBefore(t *testing.T) {
	text := strings.Repeat(stamps("hlc=$1\n"), 3)
	failure := errors.New("disk on fire")
	summary, err := NewReader(Options{}).Read(io.MultiReader(strings.NewReader(text), iotest.ErrReader(failure)), func(*Entry) error { return nil })
	if err != nil || summary.Records != 3 || !errors.Is(summary.Err, failure) {
		t.Errorf("failing reader: %+v, %v", summary, err)
	}
}

func TestWhyNoStamps(t *testing.T) {
	for text, want := range map[string]string{
		"":                             "empty",
		"hello":                        "hlclog",
		"\x01\x02\x00\x00\x00\x00\x03": "binary",
		`{"hlc":1797848100123456007}`:  "1797848100123456007",
		`{"clock":"$1"}`:               `-field "clock"`,
		`{"attrs":{"at":"$1"}}`:        `-field "attrs.at"`,
		`{"msg":"got $1"}`:             "in a message",
		`{"headers":{"hlc":"$1"}}`:     "logged headers",
		"info,$1":                      "-any-stamp",
	} {
		_, summary := readAll(t, Options{}, stamps(text))
		if why := summary.Notices()[0].Detail; summary.Records != 0 || !strings.Contains(why, want) {
			t.Errorf("%q: %d records, %q; want %q", text, summary.Records, why, want)
		}
	}
}
