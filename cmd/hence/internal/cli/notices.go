package cli

import (
	"fmt"
	"slices"
	"strings"

	"github.com/hence/hence/cmd/hence/internal/logs"
	"github.com/hence/hence/cmd/hence/internal/logs/record"
	"github.com/hence/hence/internal/backport"
)

// mostShown is how many files get a notice of one kind. The others are counted.
const mostShown = 5

// A repeat counts the files that have had a notice of one kind.
type repeat struct {
	kind   string
	atLine bool // so that files without any stamp cannot hide one with a stamp that was not read
	files  int
}

// report gives a notice about a file, unless enough others have had its kind.
func (s *session) report(name string, n logs.Notice) {
	i := slices.IndexFunc(s.repeats, func(r repeat) bool { return r.kind == n.Kind && r.atLine == (n.Line > 0) })
	if i < 0 {
		i, s.repeats = len(s.repeats), append(s.repeats, repeat{kind: n.Kind, atLine: n.Line > 0})
	}
	if s.repeats[i].files++; s.repeats[i].files > mostShown {
		return
	}
	if n.Line > 0 {
		name = fmt.Sprintf("%s:%d", name, n.Line)
	}
	if n.Count > 1 {
		n.Detail += fmt.Sprintf(" (and %s)", count(n.Count-1, "more line"))
	}
	s.say(name + ": " + n.Kind + n.Detail)
}

// countUnshown says how many files' notices were left out.
func (s *session) countUnshown() {
	for _, r := range s.repeats {
		if r.files > mostShown {
			s.say(fmt.Sprintf("and in %s: %s", count(r.files-mostShown, "more file"), strings.TrimSuffix(r.kind, ": ")))
		}
	}
	s.repeats = nil
}

func (s *session) say(line string) {
	s.notices = append(s.notices, line)
	s.notice("%s", line)
}

// describe gives at most one notice for each kind of flaw in a file.
func (s *session) describe(name string, sum *logs.Summary) {
	if sum.Err != nil {
		s.report(name, failureNotice(sum))
	}
	for _, n := range sum.Notices() {
		s.report(name, n)
	}
}

func failureNotice(sum *logs.Summary) logs.Notice {
	if err, ok := backport.AsType[*record.TooLongError](sum.Err); ok {
		return logs.Notice{Line: err.Line, Kind: fmt.Sprintf(
			"%v, so reading stops here; raise the limit, as in -%s %d, if there is memory for a few times that", err, maxRecordFlag, err.Limit>>20*4)}
	}
	if err, ok := backport.AsType[*record.BrokenJSONError](sum.Err); ok {
		return logs.Notice{Line: err.Line, Kind: err.Error()}
	}
	if sum.Lines == 0 {
		return logs.Notice{Kind: "nothing could be read: ", Detail: sum.Err.Error()}
	}
	return logs.Notice{Kind: "only a part could be read: ", Detail: fmt.Sprintf("after %s, %v", count(sum.Lines, "line"), sum.Err)}
}
