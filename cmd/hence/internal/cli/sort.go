package cli

import (
	"flag"
	"time"

	"github.com/hence/hence/cmd/hence/internal/logs"
)

// sortMemory is what sort and check hold before they use a temporary file.
const sortMemory = 64 << 20

type sortCommand struct {
	options        logs.Options
	filter         filter
	pretty, follow bool
	wait           time.Duration
}

func (*sortCommand) help() string {
	return `Usage: hence sort [FLAGS] [FILE...]

Prints all lines, unchanged, in timestamp order, as UTF-8 with LF. A line
without a stamp, as in a stack trace, stays with the record before it. Lines
before a file's first record come first. Equal timestamps keep their order.
A record that is not a line, as in a JSON array, is printed as one line.
Large input is sorted through a file in TMPDIR, which is never left behind.

With -follow it orders a live pipe. A record that comes after a later one has
been printed is marked [late]. Ctrl-C prints what is held.
` + inputHelp + `
Examples:
  hence sort api.log billing.log.gz | less
  hence sort -where level=ERROR -since 2026-12-21T10:15:00Z bundle.zip
  hence sort -pretty -where 'level>=warn' -since 10m logs/
  docker compose logs -f | hence sort -follow -pretty
  kubectl logs -l app=shop --prefix --timestamps --tail=-1 | hence sort

Exits with 2 if no line has a stamp, a file is damaged or a record may have been
missed, after printing all the lines that could be read.
`
}

func (c *sortCommand) flags(flags *flag.FlagSet) {
	readFlags(flags, &c.options)
	c.filter.flags(flags)
	prettyFlag(flags, &c.pretty)
	flags.BoolVar(&c.follow, "follow", false, "print each record of a live pipe after -wait, and not at the end of the input")
	flags.DurationVar(&c.wait, "wait", time.Second, "how long -follow holds a record, so that earlier ones can overtake it")
}

func (c *sortCommand) run(s *session, args []string) (int, error) {
	if err := c.filter.validate(s.Now); err != nil {
		return 0, err
	}
	inputs, err := s.inputs(args)
	if err != nil {
		return 0, err
	}
	layout := s.newLayout(c.pretty, c.options)
	if c.follow {
		return c.runLive(s, inputs, layout)
	}
	lines := newLines(sortMemory, layout)
	defer lines.Close()

	read, err := s.read(inputs, c.options, func(f file, e *logs.Entry) error {
		if !c.filter.passes(e, f.lane) {
			return nil
		}
		return lines.add(f, e)
	})
	switch {
	case err != nil:
		return 0, err
	case read.records == 0 && read.binary:
		return exitUnusable, nil // printing it would only garble the terminal
	case read.records > 0 && c.filter.keptNone():
		s.notice("%v", c.filter.errNoneKept(read))
		return read.exitCode(), nil
	}
	return read.sortExitCode(), lines.print(s, func(uint64) bool { return true })
}

// sortExitCode is exitCode, except that nothing, sorted, is nothing.
func (r *reading) sortExitCode() int {
	if r.lines == 0 && !r.incomplete && len(r.paths) > 0 {
		return exitOK
	}
	return r.exitCode()
}
