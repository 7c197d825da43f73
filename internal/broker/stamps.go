package broker

import (
	"slices"
	"strings"

	"github.com/hence/hence/hlc"
	"github.com/hence/hence/internal/adapt"
)

// Unquoted returns the values of the header named key, without JSON quotes if that
// header can hold a stamp. It copies values only if it has to change one.
func Unquoted(key string, values []string) []string {
	isQuoted := func(value string) bool { return len(adapt.Unquote(value)) < len(value) }
	if key != hlc.Header && key != adapt.BaggageField || !slices.ContainsFunc(values, isQuoted) {
		return values
	}
	plain := make([]string, len(values))
	for i, value := range values {
		plain[i] = adapt.Unquote(value)
	}
	return plain
}

// Greatest returns the greatest timestamp in the values of a stamp header, in each of which a
// proxy may have folded several. It is zero if none parses, and a relay then has no stamp to keep.
// Whether a clock would accept the stamp's signature and time is for the receiver to say.
func Greatest(values []string) (greatest hlc.Timestamp) {
	for _, value := range values {
		for stamp := range strings.SplitSeq(value, ",") {
			if t, err := hlc.Parse(stamp); err == nil && t.After(greatest) {
				greatest = t
			}
		}
	}
	return greatest
}
