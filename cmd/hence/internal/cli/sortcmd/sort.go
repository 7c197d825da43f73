// Package sortcmd is the command hence sort.
package sortcmd

import (
	"bufio"
	"cmp"
	"time"

	"github.com/hence/hence/cmd/hence/internal/cli/filter"
	"github.com/hence/hence/cmd/hence/internal/cli/pretty"
	"github.com/hence/hence/cmd/hence/internal/cli/session"
	"github.com/hence/hence/cmd/hence/internal/extsort"
	"github.com/hence/hence/cmd/hence/internal/logs"
)

const help = `Usage: hence sort [FLAGS] [FILE...]

Prints all lines, unchanged, in timestamp order. A line without a stamp, as in a
stack trace, stays with the record before it. With -follow it orders a live pipe.

Examples:
  hence sort api.log billing.log.gz | less
  hence sort -pretty -where 'level>=warn' -since 10m logs/
  docker compose logs -f | hence sort -follow -pretty

Exits with 2 if no line has a stamp, a file is damaged or a record may have been
missed, after printing all the lines that could be read.
`

// Run runs the command.
func Run(s *session.Session) error {
	keep, layout := filter.New(s), pretty.New(s)
	follow := s.Flags.Bool("follow", false, "print each record of a live pipe after -wait, and not at the end of the input")
	wait := s.Flags.Duration("wait", time.Second, "how long -follow holds a record, so that earlier ones can overtake it")
	if err := s.ParseReading(help); err != nil {
		return err
	}
	inputs, err := s.Inputs(false)
	if err != nil {
		return err
	} else if *follow {
		err = (&follower{Session: s, keep: keep, layout: layout}).run(inputs, *wait)
	} else {
		err = sortAll(s, inputs, keep, layout)
	}
	if s.Lines == 0 && !s.Incomplete && len(s.Paths) > 0 {
		s.Exit = 0 // nothing, sorted, is nothing
	}
	return err
}

func sortAll(s *session.Session, inputs []session.Input, keep *filter.Filter, layout *pretty.Layout) error {
	lines, size := extsort.Sorter{Memory: extsort.UsualMemory}, int64(0)
	defer lines.Close()
	err := s.Read(inputs, func(in *session.Input, e *logs.Entry) error {
		if !keep.Passes(e, in.Lane) {
			return nil
		}
		text := layout.Render(e, in.Lane)
		size += int64(len(text))
		return lines.Add(e.Owner, text)
	})
	if err != nil || s.Records == 0 && s.Binary { // printing that would only garble the terminal
		return err
	} else if none := keep.Err(s.Records); none != nil {
		s.Notice("%v", none)
		return nil
	}
	// Progress would mix with the lines on a terminal, or behind a pipe to a pager.
	if info := session.StatOf(s.Stdout); info != nil && info.Mode().IsRegular() {
		s.Progress.Start("writing", size)
	}
	out := bufio.NewWriterSize(s, 256<<10)
	return cmp.Or(lines.Each(func(_ logs.Owner, text []byte) error {
		_, err := out.Write(layout.Align(text))
		return err
	}), out.Flush())
}
