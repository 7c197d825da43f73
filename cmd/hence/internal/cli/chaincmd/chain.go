// Package chaincmd is the command hence chain.
package chaincmd

import (
	"bufio"
	"cmp"
	"fmt"
	"os"
	"regexp"
	"strings"

	"github.com/hence/hence/cmd/hence/internal/chain"
	"github.com/hence/hence/cmd/hence/internal/cli/inspectcmd"
	"github.com/hence/hence/cmd/hence/internal/cli/pretty"
	"github.com/hence/hence/cmd/hence/internal/cli/session"
	"github.com/hence/hence/cmd/hence/internal/extsort"
	"github.com/hence/hence/cmd/hence/internal/logs"
	"github.com/hence/hence/hlc"
)

// Run runs the command.
func Run(s *session.Session) error {
	layout := pretty.New(s)
	s.ChainFlag()
	if err := s.ParseReading(); err != nil {
		return err
	} else if len(s.Args) == 0 || strings.TrimSpace(s.Args[0]) == "" {
		return session.UsageError("chain needs the stamp of a record or the id of a request, and then the log files")
	}
	start, id, err := startIn(s, s.Args[0])
	if s.Args = s.Args[1:]; err != nil {
		return err
	}
	inputs, err := s.Inputs(true)
	if err != nil {
		return err
	}
	finder := chain.NewFinder(start, id, extsort.UsualMemory)
	defer finder.Close()
	err = s.Read(inputs, func(in *session.Input, e *logs.Entry) error {
		return finder.Add(in.Index, e, layout.Render(e, in.Lane))
	})
	if err != nil || s.Records == 0 {
		return err
	}
	out := bufio.NewWriter(s)
	found, err := finder.Find(func(text []byte) error {
		_, err := out.Write(layout.Align(text))
		return err
	})
	if err = cmp.Or(err, out.Flush()); err != nil {
		return err
	} else if found.Len == 0 {
		return errNoRecord(s, start, id)
	}
	describeGaps(s, found)
	return nil
}

// startIn reads a stamp or an id, or a whole record or header line that was pasted in its place.
func startIn(s *session.Session, arg string) (stamp hlc.Timestamp, id string, err error) {
	id = strings.TrimSpace(arg)
	_, _ = logs.NewReader(s.Options).Read(strings.NewReader(arg), func(e *logs.Entry) error {
		if stamp.IsZero() {
			stamp = e.Stamp
		}
		if ids := e.IDs(nil); len(ids) > 0 {
			id = ids[0].Value
		}
		return nil
	})
	if !stamp.IsZero() {
		return stamp, "", nil
	}
	if _, err := os.Stat(arg); err == nil || arg == "-" {
		return stamp, "", session.UsageError(fmt.Sprintf("%s is a file; the stamp of a record comes first, or the id of a request", arg))
	}
	if !regexp.MustCompile(`\d{4}-\d\d-\d\d[Tt]\d\d(:|%3)`).MatchString(id) {
		return stamp, id, nil
	}
	stamps, err := inspectcmd.PastedStamps(arg)
	if err == nil {
		stamp, err = hlc.Parse(stamps[0])
	}
	return stamp, "", err
}

func errNoRecord(s *session.Session, stamp hlc.Timestamp, id string) error {
	none := "none of the " + session.Count(s.Records, "record")
	if id == "" {
		return fmt.Errorf("%s has the stamp %s, as its own or as its cause; copy the %s field of a record, and name the file that holds it", none, stamp, s.Options.Stamp)
	}
	fields := "a trace, correlation or request id"
	if s.Options.Chain != nil {
		fields = "its " + strings.Join(s.Options.Chain, " or ")
	}
	return fmt.Errorf("%s has %.80q as %s, and as a stamp it is malformed; give the whole value, and name any other field with -chain-field", none, id, fields)
}

// describeGaps says where the trail ends, and what would carry it on.
func describeGaps(s *session.Session, found *chain.Chain) {
	field, missing := "trace_id", "a chain field"
	if s.Options.Chain != nil {
		field, missing = s.Options.Chain[0], "the field "+strings.Join(s.Options.Chain, " or ")
	}
	for _, end := range found.Ends {
		switch at := s.Place(end.File, end.Line); {
		case end.SenderLogs:
			s.Notice("%s: the trail ends here: node %s sent this record's cause, but no chain field says for which of its requests; have that service log %s",
				at, end.Sender, field)
		case !found.HasIDs:
			s.Notice("%s: the trail ends here: node %s sent this record's cause, and none of its records can be tied to it", at, end.Sender)
		}
	}
	switch at := found.FirstUndecided; {
	case !found.HasIDs:
		s.Notice("%s: the trail ends here: without %s, the stamps prove only %s; log %s on every record of every service, or name a field that they share with -chain-field",
			s.Place(found.Last.File, found.Last.Line), missing, session.Count(found.Len, "record"), field)
	case found.Undecided > 0:
		s.Notice("%s: the trail may go on here: %s without a chain field may be this request's or another's; have that service log %s",
			s.Place(at.File, at.Line), session.Count(found.Undecided, "record"), field)
	}
}
