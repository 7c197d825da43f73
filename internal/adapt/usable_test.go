package adapt

import (
	"testing"

	"github.com/hence/hence/hlc"
)

func TestHoldsUsableStamp(t *testing.T) {
	stamp := hlc.New().Stamp()
	for value, want := range map[string]bool{
		stamp: true, "junk, " + stamp: true, stamp + "~a.5": true,
		"": false, "junk,": false, stamp[1:]: false, hlc.Timestamp{}.String(): false,
	} {
		if got := HoldsUsableStamp(value); got != want {
			t.Errorf("%q: got %v", value, got)
		}
	}
}
