package physical

import (
	"testing"
	"time"
)

// News costs a lock and a reading of the wall clock.
func TestMostStampsAreNoNews(t *testing.T) {
	const ahead = int64(time.Minute)
	var l Learned
	l.Start(Rules{Limit: time.Hour, Margin: 100 * time.Millisecond, Decay: LeaseDecay, Leased: true})
	news := 0
	for elapsed := int64(0); elapsed < int64(time.Second); elapsed += int64(time.Millisecond) {
		now := Reading{Wall: elapsed, Elapsed: elapsed}
		fresh, backlog := Remote{Time: elapsed + ahead}, Remote{Time: elapsed + ahead/2}
		for _, p := range []Remote{fresh, backlog} {
			if l.IsNews(p, now) {
				news++
				l.Learn(p, now)
			}
		}
	}
	if news != 10 {
		t.Errorf("%d stamps of one second were news, want one in each 100 ms", news)
	}
}
