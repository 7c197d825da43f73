package field

import (
	"fmt"
	"strings"
	"testing"
)

func TestFieldsOfARecord(t *testing.T) {
	for text, want := range map[string]string{
		`{"a":1,"b":{"c":2},"d":"cut`:                                   `a=1 b={"c":2} d=cut`,
		`{"attributes":[{"key":"a","value":{"intValue":"1"}}],"b":"x"}`: "b=x a=1",
		"INFO [a=1, b=2] paid\t{\"c\": 3} d=4":                          "c=3 d=4 a=1 b=2",
		`INFO headers: {a: 1} b=2`:                                      "b=2",
	} {
		var got []string
		for _, f := range new(Tree).Parse([]byte(text)).Outward(nil, false) {
			got = append(got, fmt.Sprintf("%s=%s", f.Name, f.Text()))
		}
		if strings.Join(got, " ") != want {
			t.Errorf("%s: got %q", text, got)
		}
	}
}

func TestAMessageRunsDownToItsFields(t *testing.T) {
	words, after := new(Tree).Parse([]byte("10:15AM ERR query failed: hlc=1\nSELECT 1 rows=0\nmain.main\n\tmain.go:9")).Message()
	if string(words) != "query failed:\nSELECT 1" || string(after) != "main.main\n\tmain.go:9" {
		t.Errorf("got %q, then %q", words, after)
	}
}

func ExampleLookup() {
	outer := new(Tree).Parse([]byte(`{"pod":{"name":"api-7"},"line":"level=info msg=paid"}`))
	fields := outer.Fields[1].Open().Outward(nil, false)
	fmt.Printf("%s %s\n", Lookup(fields, "msg").Text(), Lookup(fields, "pod.name").Text())
	// Output: paid api-7
}
