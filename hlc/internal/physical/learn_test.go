package physical

import (
	"math/rand/v2"
	"testing"
	"time"
)

func TestLearnKeepsItsInvariants(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	span := func(most time.Duration) int64 { return random.Int64N(int64(most)) >> random.IntN(14) }
	for range 2000 {
		r := Rules{Limit: time.Hour, Margin: 100 * time.Millisecond, Decay: LeaseDecay, Leased: true, NoWall: random.IntN(4) == 0}
		s, now := nothingLearned, Reading{}
		for range 30 {
			passed := span(10 * time.Minute)
			now = Reading{now.Wall + passed, now.Elapsed + passed}
			s = r.advance(s, now)
			before := max(r.timeOf(s.lease, now), now.Wall)
			p := Remote{Origin: Origin{Kind: Kind(random.IntN(3))}, Time: before + span(time.Minute) - span(time.Minute)}
			if p.Kind == Stamped {
				p.Age = time.Duration(span(20 * time.Minute))
			}
			next, raised := r.learn(s, p, now)
			after := max(r.timeOf(next.lease, now), now.Wall)
			switch {
			case after > max(before, r.offered(p)) || raised != (after > before):
				t.Fatalf("%+v took %+v from %d to %d, and raised is %t", p, s, before, after, raised)
			case after < before-int64(Term)/crystalError:
				t.Fatalf("%+v took %+v back by %v", p, s, time.Duration(before-after))
			case next.confirmedAt > max(s.confirmedAt, now.Elapsed-int64(p.age())), p.Kind == Bare && next.confirmedAt > s.confirmedAt:
				t.Fatalf("%+v made %+v too young: %+v", p, s, next)
			}
			s = next
		}
	}
}
