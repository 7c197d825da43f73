package catchup

import "github.com/hence/hence/hlc"

const recentSize = 4096

// recentSet holds the last recentSize timestamps that were added.
type recentSet struct {
	members map[hlc.Timestamp]struct{}
	ring    []hlc.Timestamp
	oldest  int
}

func (s *recentSet) has(t hlc.Timestamp) bool {
	_, ok := s.members[t]
	return ok
}

func (s *recentSet) add(t hlc.Timestamp) {
	if s.has(t) {
		return
	}
	if s.members == nil {
		s.members = map[hlc.Timestamp]struct{}{}
	}
	if len(s.ring) < recentSize {
		s.ring = append(s.ring, t)
	} else {
		delete(s.members, s.ring[s.oldest])
		s.ring[s.oldest], s.oldest = t, (s.oldest+1)%recentSize
	}
	s.members[t] = struct{}{}
}
