package syntax

import (
	"bytes"
	"encoding/json"
	"fmt"
	"strings"
	"testing"
	"unicode/utf8"
)

func TestItems(t *testing.T) {
	for line, want := range map[string]string{
		`a=1 b="x \" y" c=`:              `a=1|b=x " y|c=`,
		`paid {'a': 'b'} :c=>"d" e: 7`:   `paid|'a': 'b'|c=d|e=7`,
		`INFO:root:a=b 10:15:00 /x?a=b`:  `INFO:|root:|a=b|10:15:00|/x?a=b`,
		`h=map[a=b c=d] j={"k": [1]} z`:  `h=map[a=b c=d]|j={"k": [1]}|z`,
		`said "hi a="b" it's [open c=d,`: `said|hi|a=b|it|s|open|c=d`,
		"a=\"cut\nb=1":                   `a=cut|b=1`,
	} {
		var got []string
		for s := Scan([]byte(line), false); s.Next(); {
			got = append(got, strings.TrimPrefix(fmt.Sprintf("%s=%s", s.Name, s.Text()), "="))
		}
		if strings.Join(got, "|") != want {
			t.Errorf("%s: got %q", line, got)
		}
	}
}

func FuzzItemsKeepEveryStamp(f *testing.F) {
	f.Add(`a=1 'b': "c`, ` [d] {"e":1}`)
	f.Add("10:15 x:", "#012\n(")
	f.Fuzz(func(t *testing.T, before, after string) {
		const stamp = "2026-12-21T10:15:01.000000001Z-000000000000000a"
		found := false
		for s := Scan([]byte(before+" "+stamp+after), false); s.Next(); {
			found = found || HoldsStamp(s.Raw) || HoldsStamp(s.Name)
		}
		if !found {
			t.Error("the stamp is in no item")
		}
	})
}

func FuzzJSONAgreesWithTheStandardLibrary(f *testing.F) {
	f.Add(`{ "a": [1.5e3, null, {"b": "\"}\u00e9\ud83d\ude00"}] }`)
	f.Add(`"a\/\n"`)
	f.Fuzz(func(t *testing.T, text string) {
		n, end := Measure([]byte(text + "\n"))
		var want bytes.Buffer
		if json.Compact(&want, []byte(text)) != nil {
			return
		}
		got := AppendCompact(nil, []byte(text))
		if end != Complete || n != len(strings.TrimRight(text, " \t\r\n")) || !bytes.Equal(got, want.Bytes()) {
			t.Errorf("measured %d, extent %d, compact %q", n, end, got)
		}
		var s string
		if got[0] == '"' && utf8.Valid(got) && json.Unmarshal(got, &s) == nil && string(ValueOf(got).Text()) != s {
			t.Errorf("unescaped to %q, want %q", ValueOf(got).Text(), s)
		}
	})
}

func ExampleValue_Members() {
	for m := ValueOf([]byte(`{"msg":"paid","ids":[1,2],"note":"cut of`)).Members(); m.Next(); {
		fmt.Printf("%s: %s\n", m.Name, m.Text())
	}
	// Output:
	// msg: paid
	// ids: [1,2]
	// note: cut of
}
