package cli

import (
	"fmt"

	"github.com/hence/hence/cmd/hence/internal/logs"
)

// causeHints finds the files that may keep their causes under another name: no record
// in them has a cause, but some have a second stamp as a field. It is indexed by file.
type causeHints []causeHint

type causeHint struct {
	hasCause bool
	field    string // the first such field
	line     int64
}

func (h *causeHints) add(f file, e *logs.Entry) {
	for len(*h) <= f.index {
		*h = append(*h, causeHint{})
	}
	hint := &(*h)[f.index]
	hint.hasCause = hint.hasCause || !e.Cause.IsZero()
	if hint.field == "" && e.PossibleCause != nil {
		hint.field, hint.line = string(e.PossibleCause.Name), e.Line
	}
}

func (h *causeHints) report(s *session, read *reading) {
	defer s.countUnshown()
	for i, hint := range *h {
		if !hint.hasCause && hint.field != "" {
			s.report(displayName(read.paths[i]), logs.Notice{
				Line:   hint.line,
				Kind:   "no record of this input has a cause, but a field holds another stamp: ",
				Detail: fmt.Sprintf("if that is the cause, pass -cause-field %.80q", hint.field),
			})
		}
	}
}
