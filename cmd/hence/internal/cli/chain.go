package cli

import (
	"errors"
	"flag"
	"fmt"
	"os"
	"strings"

	"github.com/hence/hence/cmd/hence/internal/chain"
	"github.com/hence/hence/cmd/hence/internal/logs"
	"github.com/hence/hence/hlc"
)

type chainCommand struct{ options logs.Options }

func (*chainCommand) help() string {
	return `Usage: hence chain [FLAGS] STAMP [FILE...]

Prints the records of the request that the record with this STAMP belongs to:
from every service, before it and after it, as sort prints them. Records belong
together if they share a chain field, such as a trace id, or have the same cause.
It never guesses: where the trail ends for want of a chain field, it says so.
` + inputHelp + `
Examples:
  hence chain 2026-12-21T10:15:00.123456007Z-9f3a5c0e7b1d2468 logs/
  hence chain -chain-field order_id "$(grep -h -m1 declined logs/billing.log)" logs/

Exits with 2 if no record has the stamp, or if some input could not be read.
`
}

func (c *chainCommand) flags(flags *flag.FlagSet) {
	readFlags(flags, &c.options)
	chainFlag(flags, &c.options)
}

func (c *chainCommand) run(s *session, args []string) (int, error) {
	if len(args) == 0 {
		return 0, usageError("chain needs the stamp of a record, and then the log files")
	}
	start, err := c.stampIn(args[0])
	if err != nil {
		return 0, err
	}
	inputs, err := s.distinctInputs(args[1:])
	if err != nil {
		return 0, err
	}
	lines, finder := newLines(sortMemory/2), chain.NewFinder(start, sortMemory/4)
	defer lines.Close()
	defer finder.Close()

	read, err := s.read(inputs, c.options, func(f file, e *logs.Entry) error {
		if e.Stamped() {
			if err := finder.Add(f.index, e); err != nil {
				return err
			}
		}
		return lines.add(e)
	})
	if err != nil || read.records == 0 {
		return exitUnusable, err
	}
	s.progress.start("following", 0)
	found, err := finder.Find()
	if s.progress.stop(); errors.Is(err, chain.ErrNoRecord) {
		return 0, fmt.Errorf("none of the %s has the stamp %s, as its own or as its cause; copy the %s field of a record, and name the file that holds it",
			count(read.records, "record"), start, c.options.Stamp)
	} else if err != nil {
		return 0, err
	}
	if err := lines.print(s, found.Members.Has); err != nil {
		return 0, err
	}
	c.describeGaps(s, read, found)
	return read.exitCode(), nil
}

// stampIn reads a stamp, or a whole record or header line that was pasted in its place.
func (c *chainCommand) stampIn(arg string) (stamp hlc.Timestamp, err error) {
	_, _ = logs.NewReader(c.options).Read(strings.NewReader(arg), func(e *logs.Entry) error {
		if stamp.IsZero() {
			stamp = e.Stamp
		}
		return nil
	})
	if !stamp.IsZero() {
		return stamp, nil
	}
	if _, err := os.Stat(arg); err == nil || arg == "-" {
		return stamp, usageError(fmt.Sprintf("%s is a file; the stamp of a record comes first", arg))
	}
	stamps, err := pastedStamps(arg)
	if err != nil {
		return stamp, err
	}
	return hlc.Parse(stamps[0])
}

// describeGaps says where the trail ends, and what would carry it on.
func (c *chainCommand) describeGaps(s *session, read *reading, found *chain.Chain) {
	field := "trace_id"
	if c.options.Chain != nil {
		field = c.options.Chain[0]
	}
	for _, end := range found.Ends {
		switch at := read.place(end.File, end.Line); {
		case end.SenderLogs:
			s.notice("%s: the trail ends here: node %s sent this record's cause, but no chain field says for which of its requests; have that service log %s",
				at, end.Cause.Node(), field)
		case !found.HasIDs:
			s.notice("%s: the trail ends here: node %s sent this record's cause, and none of its records can be tied to it", at, end.Cause.Node())
		}
	}
	switch at := found.FirstUndecided; {
	case !found.HasIDs:
		missing := "a chain field"
		if c.options.Chain != nil {
			missing = "the field " + strings.Join(c.options.Chain, " or ")
		}
		s.notice("%s: the trail ends here: without %s, the stamps prove only %s; log %s on every record of every service, or name a field that they share with -chain-field",
			read.place(found.Last.File, found.Last.Line), missing, count(found.Len, "record"), field)
	case found.Undecided > 0:
		s.notice("%s: the trail may go on here: %s without a chain field may be this request's or another's; have that service log %s",
			read.place(at.File, at.Line), count(found.Undecided, "record"), field)
	}
}
