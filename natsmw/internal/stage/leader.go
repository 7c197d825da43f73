package stage

import (
	"cmp"
	"sync"
	"time"

	"github.com/nats-io/nats.go/jetstream"
)

const (
	// lease is how long a leader stays one after it has heard from a majority. Servers
	// wait at least four seconds for a silent leader before they elect another.
	lease = 2 * time.Second

	// longestWaking is how long a leader that was paused or cut off is given to read that it has been
	// replaced. Until then it takes old messages from its replicas for new ones.
	longestWaking = 500 * time.Millisecond
)

// A leaderWatch tells whether a description of a stream came from a leader that still leads.
//
// One answer cannot show that. A replica may win an election between reading its state and
// naming the leader, and a leader may have just woken. So an answer counts only if it
// follows another from the same term within the lease.
type leaderWatch struct {
	mu          sync.Mutex
	askingSince time.Time // the first request since the last credible answer
	term        term
	heard       time.Time // the last answer of that term
	awake       time.Time // only what was asked after this counts
}

// A term is one server's time as leader. Servers before 2.12 do not say when it began.
type term struct {
	leader string
	since  int64
}

func termOf(cluster *jetstream.ClusterInfo) (t term) {
	if cluster != nil {
		if t.leader = cluster.Leader; cluster.LeaderSince != nil {
			t.since = cluster.LeaderSince.UnixNano()
		}
	}
	return t
}

// asking notes that a request goes out, and returns the time.
func (l *leaderWatch) asking() time.Time {
	l.mu.Lock()
	defer l.mu.Unlock()
	now := time.Now()
	if l.askingSince.IsZero() {
		l.askingSince = now
	}
	return now
}

// doubt says why the answer to a request made at asked cannot be believed, or "" if it can.
func (l *leaderWatch) doubt(cluster *jetstream.ClusterInfo, asked time.Time) string {
	l.mu.Lock()
	defer l.mu.Unlock()
	now := time.Now()
	if cluster == nil || len(cluster.Replicas) == 0 && cluster.Leader != "" {
		l.askingSince = time.Time{}
		return "" // there is no other copy
	}
	if doubt := doubtOf(cluster); doubt != "" {
		l.term = term{}
		return doubt
	}
	silence := now.Sub(cmp.Or(l.askingSince, asked))
	l.askingSince = time.Time{}
	if current := termOf(cluster); current != l.term || now.Sub(l.heard) > lease {
		l.term, l.awake = current, now.Add(min(silence, longestWaking))
	}
	if l.heard = now; asked.Before(l.awake) {
		return "its leader is new or was silent, and is being asked again"
	}
	return ""
}

// doubtOf judges one answer by itself. Any replica describes a stream during an election,
// and a leader that is cut off goes on answering for over ten seconds.
func doubtOf(cluster *jetstream.ClusterInfo) string {
	if cluster.Leader == "" {
		return "it has no leader"
	}
	heard := 1
	for _, replica := range cluster.Replicas {
		if replica.Name == cluster.Leader { // a server lists all but itself
			return "a replica answered in place of its leader"
		}
		if replica.Active > 0 && replica.Active < lease { // zero means never
			heard++
		}
	}
	if 2*heard <= len(cluster.Replicas)+1 {
		return "its leader " + cluster.Leader + " is cut off from most of its replicas"
	}
	return ""
}
