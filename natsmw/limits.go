package natsmw

import (
	"slices"
	"strings"
	"sync"
	"sync/atomic"
)

// mostLimits bounds what each send looks through. The oldest make way.
const mostLimits = 256

// streamLimits remembers the MaxMsgSize of the streams that a wrapper has seen.
//
// It never asks the server. A publisher often may not, and would pay for the question
// with a timeout and a call of its error handler.
type streamLimits struct {
	writing sync.Mutex
	known   atomic.Pointer[[]streamLimit] // replaced, never changed
}

// A streamLimit says that messages on some subjects meet a limit between least and most.
type streamLimit struct {
	stream      string // empty if it is inferred from a refusal
	subjects    []string
	least, most int
}

func (l *streamLimits) all() []streamLimit {
	if known := l.known.Load(); known != nil {
		return *known
	}
	return nil
}

// inTheWay reports whether a limit may lie between the two sizes of a message. One that
// is too large either way keeps its stamp, so a limit that has been raised since costs few.
func (l *streamLimits) inTheWay(subject string, bare, stamped int) bool {
	for _, limit := range l.all() {
		if bare <= limit.most && stamped > limit.least && limit.covers(subject) {
			return true
		}
	}
	return false
}

// saw notes a stream's configuration.
func (l *streamLimits) saw(stream string, subjects []string, maxMsgSize int32) {
	l.writing.Lock()
	defer l.writing.Unlock()
	seen := streamLimit{stream: stream, subjects: slices.Clone(subjects), least: int(maxMsgSize), most: int(maxMsgSize)}
	known := slices.DeleteFunc(slices.Clone(l.all()), func(old streamLimit) bool {
		return old.stream == stream || old.stream == "" && seen.covers(old.subjects[0])
	})
	if maxMsgSize > 0 {
		known = append(known, seen)
	}
	l.keep(known)
}

// refused notes that a stream found a stamped message too large. The refusal names
// neither stream nor limit, and subjects often end in an ID, so it stands for all
// that begin with the same token.
func (l *streamLimits) refused(subject string, bare, stamped int) {
	l.writing.Lock()
	defer l.writing.Unlock()
	known := l.all()
	explains := func(limit streamLimit) bool { return limit.most < bare && limit.covers(subject) }
	if bare < stamped && !slices.ContainsFunc(known, explains) {
		root, _, _ := strings.Cut(subject, ".")
		l.keep(append(slices.Clip(known), streamLimit{subjects: []string{subject, root + ".>"}, least: bare, most: stamped - 1}))
	}
}

func (l *streamLimits) keep(known []streamLimit) {
	known = known[max(0, len(known)-mostLimits):]
	l.known.Store(&known)
}

func (l streamLimit) covers(subject string) bool {
	return slices.ContainsFunc(l.subjects, func(pattern string) bool { return matches(pattern, subject) })
}

// matches reports whether subject falls under pattern, which may have wildcards.
func matches(pattern, subject string) bool {
	for pattern != ">" {
		want, patternRest, patternGoesOn := strings.Cut(pattern, ".")
		token, subjectRest, subjectGoesOn := strings.Cut(subject, ".")
		if want != token && want != "*" || patternGoesOn != subjectGoesOn {
			return false
		}
		if !patternGoesOn {
			break
		}
		pattern, subject = patternRest, subjectRest
	}
	return true
}
