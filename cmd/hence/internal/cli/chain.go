package cli

import (
	"errors"
	"flag"
	"fmt"
	"os"
	"regexp"
	"strings"

	"github.com/hence/hence/cmd/hence/internal/chain"
	"github.com/hence/hence/cmd/hence/internal/logs"
	"github.com/hence/hence/hlc"
)

type chainCommand struct {
	options logs.Options
	pretty  bool
}

func (*chainCommand) help() string {
	return `Usage: hence chain [FLAGS] STAMP|ID [FILE...]

Prints the records of one request, from every service, as sort prints them. Name
the request by the STAMP of one of its records, or by an ID: its trace id, its
request id, or its value of a -chain-field. Records belong together if they share
such a field, or have the same cause. One that several files hold is shown once.
It never guesses: where the trail ends for want of a chain field, it says so.
` + inputHelp + `
Examples:
  hence chain -pretty 4bf92f3577b34da6a3ce929d0e0e4736 logs/
  hence chain -chain-field order_id 1042 logs/
  hence chain 2026-12-21T10:15:00.123456007Z-9f3a5c0e7b1d2468 logs/
  hence chain "$(grep -h -m1 declined logs/billing.log)" logs/

Exits with 2 if no record has the stamp or id, or if some input could not be read.
`
}

func (c *chainCommand) flags(flags *flag.FlagSet) {
	readFlags(flags, &c.options)
	chainFlag(flags, &c.options)
	prettyFlag(flags, &c.pretty)
}

func (c *chainCommand) run(s *session, args []string) (int, error) {
	if len(args) == 0 || strings.TrimSpace(args[0]) == "" {
		return 0, usageError("chain needs the stamp of a record or the id of a request, and then the log files")
	}
	start, id, err := c.startIn(args[0])
	if err != nil {
		return 0, err
	}
	inputs, err := s.distinctInputs(args[1:])
	if err != nil {
		return 0, err
	}
	var finder *chain.Finder
	if id != "" {
		finder = chain.NewIDFinder(id, sortMemory/4)
	} else {
		finder = chain.NewFinder(start, sortMemory/4)
	}
	defer finder.Close()
	lines := newLines(sortMemory/2, s.newLayout(c.pretty, c.options))
	defer lines.Close()

	read, err := s.read(inputs, c.options, func(f file, e *logs.Entry) error {
		return errors.Join(finder.Add(f.index, e), lines.add(f, e))
	})
	if err != nil || read.records == 0 {
		return exitUnusable, err
	}
	s.progress.start("following", 0)
	found, err := finder.Find()
	if s.progress.stop(); errors.Is(err, chain.ErrNoRecord) {
		return 0, c.errNoRecord(read, start, id)
	} else if err != nil {
		return 0, err
	}
	if err := lines.print(s, found.Members.Has); err != nil {
		return 0, err
	}
	c.describeGaps(s, read, found)
	return read.exitCode(), nil
}

// startIn reads a stamp or an id, or a whole record or header line that was pasted in its place.
func (c *chainCommand) startIn(arg string) (stamp hlc.Timestamp, id string, err error) {
	id = strings.TrimSpace(arg)
	_, _ = logs.NewReader(c.options).Read(strings.NewReader(arg), func(e *logs.Entry) error {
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
		return stamp, "", usageError(fmt.Sprintf("%s is a file; the stamp of a record comes first, or the id of a request", arg))
	}
	if !regexp.MustCompile(`\d{4}-\d\d-\d\d[Tt]\d\d(:|%3)`).MatchString(id) {
		return stamp, id, nil
	}
	stamps, err := pastedStamps(arg)
	if err == nil {
		stamp, err = hlc.Parse(stamps[0])
	}
	return stamp, "", err
}

func (c *chainCommand) errNoRecord(read *reading, stamp hlc.Timestamp, id string) error {
	none := "none of the " + count(read.records, "record")
	if id == "" {
		return fmt.Errorf("%s has the stamp %s, as its own or as its cause; copy the %s field of a record, and name the file that holds it", none, stamp, c.options.Stamp)
	}
	fields := "a trace, correlation or request id"
	if c.options.Chain != nil {
		fields = "its " + strings.Join(c.options.Chain, " or ")
	}
	return fmt.Errorf("%s has %.80q as %s, and as a stamp it is malformed; give the whole value, and name any other field with -chain-field", none, id, fields)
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
