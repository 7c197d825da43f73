package adapt

import (
	"iter"
	"net/url"
	"strings"

	"github.com/hence/hence/hlc"
)

// BaggageField is the header that holds W3C baggage.
const BaggageField = "baggage"

// IsBaggageKey reports whether key is [BaggageField], in any letter case.
func IsBaggageKey(key string) bool { return SameKey(key, BaggageField) }

// BaggageStamps returns the value of each hlc member in W3C baggage headers.
// OpenTelemetry's parser would keep only the last, and hide a malformed one.
func BaggageStamps(headers []string) []string { return appendBaggageStamps(nil, headers) }

func appendBaggageStamps(stamps, headers []string) []string {
	for _, header := range headers {
		for member := range stampMembers(header) {
			value, _, _ := strings.Cut(header[member.value:member.end], ";")
			if stamps = append(stamps, unescape(value)); len(stamps) == MostStamps {
				return stamps
			}
		}
	}
	return stamps
}

// BaggageWithoutStamps returns W3C baggage headers less their hlc members. The
// other members keep their bytes and their order.
func BaggageWithoutStamps(headers []string) []string { return AppendBaggageWithoutStamps(nil, headers) }

// AppendBaggageWithoutStamps appends what [BaggageWithoutStamps] would return to kept.
func AppendBaggageWithoutStamps(kept, headers []string) []string {
	for _, header := range headers {
		if header = withoutStamps(header); header != "" {
			kept = append(kept, header)
		}
	}
	return kept
}

func withoutStamps(header string) string {
	var kept strings.Builder
	from := 0
	for member := range stampMembers(header) {
		if from == 0 && member.end == len(header) {
			return trimList(header[:member.start]) // where we put it, so no copy is needed
		}
		kept.WriteString(header[from:member.start])
		from = min(member.end+len(","), len(header))
	}
	if from == 0 {
		return header
	}
	return trimList(kept.String() + header[from:])
}

func trimList(list string) string { return strings.TrimSpace(strings.TrimSuffix(list, ",")) }

// A member is the place of a baggage member, and of its value, in a header.
type member struct{ start, value, end int }

func stampMembers(header string) iter.Seq[member] {
	return func(yield func(member) bool) {
		for start := 0; start < len(header); {
			text, _, _ := strings.Cut(header[start:], ",")
			key, _, hasValue := strings.Cut(text, "=")
			end := start + len(text)
			if hasValue && (key == hlc.Header || IsStampKey(unescape(key))) && !yield(member{start, start + len(key) + len("="), end}) {
				return
			}
			start = end + len(",")
		}
	}
}

// unescape is needed because other languages' propagators escape the colons.
func unescape(s string) string {
	if strings.IndexByte(s, '%') >= 0 {
		if plain, err := url.PathUnescape(s); err == nil {
			s = plain
		}
	}
	return strings.TrimSpace(s)
}
