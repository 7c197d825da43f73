package cli

import (
	"bytes"
	"errors"
	"flag"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/hence/hence/cmd/hence/internal/logs"
	"github.com/hence/hence/cmd/hence/internal/timeline"
)

type drawCommand struct {
	options logs.Options
	page    string
	filter  filter
}

func (*drawCommand) help() string {
	return fmt.Sprintf(`Usage: hence draw -o FILE.html [FLAGS] [FILE...]

Writes one self-contained web page: a lane for each service, arrows from causes
to effects, a switch between wall order and true order, search, and on click
the record and its chain. An arrow starts at a record only if a chain field or a
stamp ties the two, and otherwise on the sender's lane. The page's address holds
the view, so it can be shared.

A record's lane is the first of these that exists: its service, that of another
record of its node, the container in its prefix, its file's name, its node id.

The limit of a page is %d records and %d MB of text; narrow larger input by
time with -since and -until, or by field with -where.
`, timeline.MaxEvents, timeline.MaxText>>20) + inputHelp + `
Examples:
  hence draw -o timeline.html logs/*.log
  hence draw -o order.html -where order_id=1042 logs/*.log
  hence draw -o spike.html -since 2026-12-21T10:15:00Z -until 2026-12-21T10:16:00Z logs/*.log

Exits with 2, and writes nothing, if there are no records or too many. If a file
is damaged, it draws what could be read and exits with 2.
`
}

func (c *drawCommand) flags(flags *flag.FlagSet) {
	readFlags(flags, &c.options)
	chainFlag(flags, &c.options)
	c.filter.flags(flags)
	flags.StringVar(&c.page, "o", "", "the `file` to write, or - for standard output (required)")
}

func (c *drawCommand) run(s *session, args []string) (int, error) {
	if c.page == "" {
		return 0, usageError("draw needs a file to write, as in -o timeline.html")
	}
	if err := c.filter.validate(s.Now); err != nil {
		return 0, err
	}
	inputs, err := s.distinctInputs(args)
	if err != nil {
		return 0, err
	}
	if err := c.guard(inputs); err != nil {
		return 0, err
	}

	t := timeline.New()
	read, err := s.read(inputs, c.options, func(f file, e *logs.Entry) error {
		if !e.Stamped() {
			t.Continue(f.index, e)
		} else if c.filter.keeps(e, f.lane) {
			t.Add(f.index, e)
		}
		return nil
	})
	switch {
	case err != nil || read.records == 0:
		return exitUnusable, err
	case t.Len() == 0:
		return 0, c.filter.errNoneKept(read)
	case t.TooBig():
		return 0, tooBig(t)
	}

	notices := s.notices
	if t.Len() < read.records {
		notices = append(notices, fmt.Sprintf("-since, -until or -where kept %d of %s, so a chain may lack some of its records", t.Len(), count(read.records, "record")))
	}
	page, lanes, err := t.Page(read.paths, notices)
	if err != nil {
		return 0, err
	}
	if c.page == "-" {
		_, err = output{s.Stdout}.Write(page)
		return read.exitCode(), err
	}
	if err := os.WriteFile(c.page, page, 0o666); err != nil {
		return 0, fileError("write", c.page, err)
	}
	s.notice("wrote %s: %s in %s", c.page, count(t.Len(), "record"), count(lanes, "lane"))
	return read.exitCode(), nil
}

// guard refuses to overwrite a log, which may be the only copy.
func (c *drawCommand) guard(inputs []input) error {
	if c.page == "-" {
		return nil
	}
	info, err := os.Stat(c.page)
	if errors.Is(err, os.ErrNotExist) {
		info, err = os.Stat(filepath.Dir(c.page))
	} else if err == nil && info.IsDir() {
		return fmt.Errorf("-o %s is a directory; name a file, as in -o %s", c.page, filepath.Join(c.page, "timeline.html"))
	}
	if err != nil {
		return fileError("write", c.page, err)
	}
	if !info.Mode().IsRegular() {
		return nil
	}
	for _, in := range inputs {
		if in.is(info) && (!in.inDirectory || !startsAsPage(c.page)) {
			return fmt.Errorf("-o %s is also an input, and would be overwritten; name another file, as in -o timeline.html", c.page)
		}
	}
	// In "hence draw -o *.log", the shell makes the first log the output.
	if info.Size() > 0 && !isPage(c.page) {
		return fmt.Errorf("-o %s would overwrite a file that is not a web page; name another, as in -o timeline.html", c.page)
	}
	return nil
}

func isPage(path string) bool {
	ext := strings.ToLower(filepath.Ext(path))
	return ext == ".html" || ext == ".htm" || startsAsPage(path)
}

func startsAsPage(path string) bool {
	f, err := os.Open(path)
	if err != nil {
		return false
	}
	defer f.Close()
	const doctype = "<!doctype html"
	head := make([]byte, len(doctype))
	_, err = io.ReadFull(f, head)
	return err == nil && bytes.EqualFold(head, []byte(doctype))
}

func tooBig(t *timeline.Timeline) error {
	first, last := t.Span()
	from, to := first.Time(), last.Time()
	excess := fmt.Sprintf("%d records are past the limit of %d for one page", t.Len(), timeline.MaxEvents)
	if t.Len() <= timeline.MaxEvents {
		excess = fmt.Sprintf("the records' text is past the limit of %d MB for one page", timeline.MaxText>>20)
	}
	// At an even rate, this much of the span fills half a page.
	part := time.Duration(float64(to.Sub(from)) * min(timeline.MaxEvents/float64(t.Len()), 1) / 2)
	return fmt.Errorf("%s; they run from %s to %s. Narrow the input by time, as in -since %[2]s -until %[4]s, or by field, as in -where service=NAME or -where trace_id=ID",
		excess, from.Format(time.RFC3339Nano), to.Format(time.RFC3339Nano), from.Add(rounded(part)).Format(time.RFC3339Nano))
}
