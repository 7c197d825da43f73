package adapt

import (
	"net/url"
	"strings"
)

// BaggageStamps returns the value of each hlc member in W3C baggage headers.
// OpenTelemetry's parser would keep only the last, and hide a malformed one.
func BaggageStamps(headers []string) []string {
	var stamps []string
	for _, header := range headers {
		for member := range strings.SplitSeq(header, ",") {
			if stamp, ok := stampOf(member); ok {
				if stamps = append(stamps, stamp); len(stamps) == MostStamps {
					return stamps
				}
			}
		}
	}
	return stamps
}

// BaggageWithoutStamps returns W3C baggage headers less their hlc members. The
// other members keep their bytes and their order.
func BaggageWithoutStamps(headers []string) []string {
	var kept []string
	for _, header := range headers {
		var members []string
		for member := range strings.SplitSeq(header, ",") {
			if _, ok := stampOf(member); !ok {
				members = append(members, member)
			}
		}
		if len(members) > 0 {
			kept = append(kept, strings.TrimSpace(strings.Join(members, ",")))
		}
	}
	return kept
}

func stampOf(member string) (stamp string, ok bool) {
	member, _, _ = strings.Cut(member, ";")
	key, value, _ := strings.Cut(member, "=")
	if !IsStampKey(unescape(key)) {
		return "", false
	}
	return unescape(value), true
}

// unescape is needed because other languages' propagators escape the colons.
func unescape(s string) string {
	if plain, err := url.PathUnescape(s); err == nil {
		s = plain
	}
	return strings.TrimSpace(s)
}
