package counter

import (
	"math"
	"testing"
	"time"
)

func TestWrongWallClocksNeitherRefuseHonestCountersNorAllowOverflow(t *testing.T) {
	for _, year := range []int{1, 1969, 1970, 2026, 2262, 2500, 9999} {
		now := time.Date(year, 1, 1, 0, 0, 0, 0, time.UTC)
		if err := checkAt(floor, now); err != nil {
			t.Errorf("in %d: %v", year, err)
		}
		if checkAt(math.MaxUint64-floor+1, now) == nil {
			t.Errorf("in %d, a counter passes that leaves fewer than 2^62 ticks", year)
		}
	}
}
