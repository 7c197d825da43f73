package adapt

import (
	"fmt"
	"strings"
	"testing"
)

func TestTimeIsRemovedFromEveryPlace(t *testing.T) {
	for _, c := range []struct{ key, value, left string }{
		{"Hlc", "s", ""}, {"Ot-Baggage-Hlc", "s", ""}, {"Uberctx-Hlc", "s", ""}, {"Baggage-Hlc", "s", ""},
		{"Baggage", "hlc=s", ""}, {"Baggage", "a=1,%68lc=s,b=2", "a=1,b=2"},
		{"Jaeger-Baggage", "a=1, hlc=s", "a=1"}, {"Correlation-Context", "hlc=s,a=1", "a=1"},
		{"Baggage", "myhlc=s", "myhlc=s"}, {"Uberctx-User", "hlc=s", "hlc=s"}, {"X-Hlc", "s", "s"},
	} {
		for _, key := range []string{c.key, strings.ToLower(c.key), gatewayPrefix + c.key, strings.ToUpper(gatewayPrefix + gatewayPrefix + c.key)} {
			headers, want := map[string][]string{key: {c.value}}, map[string][]string{}
			if c.left != "" {
				want[key] = []string{c.left}
			}
			clean := WithoutTime(headers)
			if fmt.Sprint(clean) != fmt.Sprint(want) || HasTime(clean) || HasTime(headers) == (c.left == c.value) || headers[key][0] != c.value {
				t.Errorf("%v became %v, want %v", headers, clean, want)
			}
		}
	}
}
