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

type sortCommand struct {
	options logs.Options
	filter  filter
}

func (*sortCommand) help() string {
	return `Usage: hence sort [FLAGS] [FILE...]

Prints all lines, unchanged, in timestamp order, as UTF-8 with LF. A line
without a stamp, as in a stack trace, stays with the record before it. Lines
before a file's first record come first. Equal timestamps keep their order.
A record that is not a line, as in a JSON array, is printed as one line.
Large input is sorted through a file in TMPDIR, which is never left behind.
` + inputHelp + `
Examples:
  hence sort api.log billing.log.gz | less
  hence sort -where level=ERROR -since 2026-12-21T10:15:00Z bundle.zip
  docker compose logs | hence sort
  kubectl logs -l app=shop --prefix --timestamps --tail=-1 | hence sort

Exits with 2 if no line has a stamp, a file is damaged or a record may have been
missed, after printing all the lines that could be read.
`
}

func (c *sortCommand) flags(flags *flag.FlagSet) {
	readFlags(flags, &c.options)
	c.filter.flags(flags)
}

func (c *sortCommand) run(s *session, args []string) (int, error) {
	if err := c.filter.validate(); err != nil {
		return 0, err
	}
	inputs, err := s.inputs(args)
	if err != nil {
		return 0, err
	}
	lines := newLines(sortMemory)
	defer lines.Close()

	var kept logs.Set
	filtered := c.filter.isSet()
	read, err := s.read(inputs, c.options, func(f file, e *logs.Entry) error {
		if filtered && e.Stamped() && c.filter.keeps(e, f.lane) {
			kept.Add(e.Owner.Seq)
		}
		if filtered && !kept.Has(e.Owner.Seq) && !e.Header {
			return nil
		}
		return lines.add(e)
	})
	switch {
	case err != nil:
		return 0, err
	case read.lines == 0 && !read.incomplete && len(read.paths) > 0:
		return exitOK, nil // nothing, sorted, is nothing
	case read.records == 0 && read.binary:
		return exitUnusable, nil // printing it would only garble the terminal
	case filtered && read.records > 0 && c.filter.kept == 0:
		s.notice("%v", c.filter.errNoneKept(read))
		return read.exitCode(), nil
	}
	return read.exitCode(), lines.print(s, func(uint64) bool { return true })
}

// lines holds entries until they can be printed in timestamp order.
type lines struct {
	*extsort.Sorter
	size int64
}

func newLines(memory int) *lines { return &lines{Sorter: extsort.New(memory)} }

func (l *lines) add(e *logs.Entry) error {
	l.size += int64(len(e.Raw)) + 1
	return l.AddLine(extsort.Key(e.Owner), e.Raw)
}

// print writes the lines of the wanted records, which it knows by their Owner.Seq.
func (l *lines) print(s *session, wanted func(seq uint64) bool) error {
	// Progress would mix with the lines on a terminal, or behind a pipe to a pager.
	if info := statOf(s.Stdout); info != nil && info.Mode().IsRegular() {
		s.progress.start("writing", l.size)
		defer s.progress.stop()
	}
	out := bufio.NewWriterSize(io.MultiWriter(output{s.Stdout}, s.progress), 256<<10)
	err := l.Each(func(key extsort.Key, text []byte) (err error) {
		if wanted(key.Seq) {
			_, err = out.Write(text)
		}
		return err
	})
	if err != nil {
		return err
	}
	return out.Flush()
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
