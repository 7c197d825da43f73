package stage

import (
	"strings"
	"testing"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/hence/hence/internal/backport/synctest"
)

const ms = time.Millisecond

// ledBy is a description that names leader, and lists b and c as last heard so long ago.
func ledBy(leader string, b, c time.Duration) *jetstream.ClusterInfo {
	return &jetstream.ClusterInfo{Leader: leader, Replicas: []*jetstream.PeerInfo{{Name: "b", Active: b}, {Name: "c", Active: c}}}
}

func TestWhichAnswersAreBelieved(t *testing.T) {
	type step struct {
		idle, takes time.Duration
		answer      *jetstream.ClusterInfo
		doubt       string
	}
	healthy, reelected := ledBy("a", ms, time.Hour), ledBy("a", ms, ms)
	reelected.LeaderSince = new(time.Time)
	for name, steps := range map[string][]step{
		"no cluster":   {{0, ms, nil, ""}},
		"one replica":  {{0, ms, &jetstream.ClusterInfo{Leader: "a"}, ""}},
		"an election":  {{0, ms, ledBy("", ms, ms), "no leader"}},
		"a replica":    {{0, ms, ledBy("b", ms, ms), "in place of"}},
		"cut off":      {{0, ms, ledBy("a", 2*time.Second, time.Hour), "cut off"}},
		"never heard":  {{0, ms, ledBy("a", 0, 0), "cut off"}},
		"steady":       {{0, ms, healthy, "again"}, {3 * ms, ms, healthy, ""}, {time.Second, ms, healthy, ""}},
		"another term": {{0, ms, healthy, "again"}, {3 * ms, ms, reelected, "again"}, {3 * ms, ms, reelected, ""}},
		"woken": {
			{0, ms, healthy, "again"}, {3 * ms, ms, healthy, ""},
			{0, 10 * time.Second, healthy, "again"}, {100 * ms, ms, healthy, "again"}, {400 * ms, ms, healthy, ""},
		},
		"mended": {
			{0, ms, ledBy("a", time.Hour, time.Hour), "cut off"},
			{time.Second, ms, healthy, "again"}, {100 * ms, ms, healthy, "again"}, {400 * ms, ms, healthy, ""},
		},
	} {
		synctest.Test(t, func(t *testing.T) {
			var watch leaderWatch
			for i, s := range steps {
				time.Sleep(s.idle)
				asked := watch.asking()
				time.Sleep(s.takes)
				if got := watch.doubt(s.answer, asked); !strings.Contains(got, s.doubt) || (got == "") != (s.doubt == "") {
					t.Errorf("%s, answer %d: the doubt is %q, want %q", name, i+1, got, s.doubt)
				}
			}
		})
	}
}
