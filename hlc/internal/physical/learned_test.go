package physical

import (
	"testing"
	"time"
)

// What is heeded costs a lock and a reading of the wall clock.
func TestMostStampsAreNotHeeded(t *testing.T) {
	const ahead = int64(time.Minute)
	var l Learned
	l.Start(Rules{Limit: time.Hour, Margin: 100 * time.Millisecond, Decay: LeaseDecay, Leased: true})
	heeded := 0
	for elapsed := int64(0); elapsed < int64(time.Second); elapsed += int64(time.Millisecond) {
		now := Reading{Wall: elapsed, Elapsed: elapsed}
		fresh, backlog := Hearsay{Time: elapsed + ahead}, Hearsay{Time: elapsed + ahead/2}
		for _, h := range []Hearsay{fresh, backlog} {
			if l.Heeds(h, now) {
				heeded++
				l.Hear(h, now)
			}
		}
	}
	if heeded != 10 {
		t.Errorf("%d stamps of one second were heeded, want one in each 100 ms", heeded)
	}
}
