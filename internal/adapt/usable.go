package adapt

import (
	"strings"

	"github.com/hence/hence/hlc"
)

// HoldsUsableStamp reports whether a header's value, in which a proxy may have folded
// several stamps, has one that is worth keeping: it parses, and is not zero. Whether a
// clock would accept its signature and its time is for the receiver to say.
func HoldsUsableStamp(value string) bool {
	for stamp := range strings.SplitSeq(value, ",") {
		if t, err := hlc.Parse(stamp); err == nil && !t.IsZero() {
			return true
		}
	}
	return false
}
