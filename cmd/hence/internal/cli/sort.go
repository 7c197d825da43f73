package cli

import (
	"bufio"
	"flag"
	"fmt"
	"io"

	"github.com/hence/hence/cmd/hence/internal/extsort"
	"github.com/hence/hence/cmd/hence/internal/logs"
)

// sortMemory is what sort and check hold before they use a temporary file.
const sortMemory = 64 << 20

type sortCommand struct{ fields logs.Fields }

func (*sortCommand) help() string {
	return `Usage: hence sort [FLAGS] [FILE...]

Prints all lines, unchanged, in timestamp order, as UTF-8 with LF. A line
without a stamp, as in a stack trace, stays with the record before it. Lines
before a file's first record come first. Equal timestamps keep their order.
Large input is sorted through a file in TMPDIR, which is never left behind.
` + inputHelp + `
Examples:
  hence sort api.log billing.log.gz | less
  docker compose logs | hence sort
  kubectl logs -l app=shop --prefix --timestamps --tail=-1 | hence sort

Exits with 2 if no line has a stamp or a file is damaged, after printing all the
lines that could be read.
`
}

func (c *sortCommand) flags(flags *flag.FlagSet) { stampFlag(flags, &c.fields) }

func (c *sortCommand) run(s *session, args []string) (int, error) {
	inputs, err := s.inputs(args)
	if err != nil {
		return 0, err
	}
	sorter := extsort.New(sortMemory)
	defer sorter.Close()

	var size int64
	lineEnd := []byte("\n")
	read, err := s.read(inputs, c.fields, func(_ int, e *logs.Entry) error {
		size += int64(len(e.Raw)) + 1
		if err := sorter.Add(extsort.Key(e.Owner), e.Raw); err != nil {
			return err
		}
		return sorter.Add(extsort.Key(e.Owner), lineEnd)
	})
	switch {
	case err != nil:
		return 0, err
	case read.lines == 0 && !read.incomplete:
		return exitOK, nil // nothing, sorted, is nothing
	case read.records == 0 && read.binary:
		return exitUnusable, nil // printing it would only garble the terminal
	}

	// Progress would mix with the lines on a terminal, or behind a pipe to a pager.
	if info := statOf(s.Stdout); info != nil && info.Mode().IsRegular() {
		s.progress.start("writing", size)
	}
	out := bufio.NewWriterSize(io.MultiWriter(output{s.Stdout}, s.progress), 256<<10)
	err = sorter.Each(func(_ extsort.Key, lines []byte) error {
		_, err := out.Write(lines)
		return err
	})
	if err != nil {
		return 0, err
	}
	return read.exitCode(), out.Flush()
}

// output says of a failed write that it was the result that was lost.
type output struct{ w io.Writer }

func (o output) Write(b []byte) (int, error) {
	n, err := o.w.Write(b)
	if err != nil {
		err = fmt.Errorf("the output is incomplete: %w", err)
	}
	return n, err
}
