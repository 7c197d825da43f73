// Package drawcmd is the command hence draw.
package drawcmd

import (
	"bufio"
	"cmp"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/hence/hence/cmd/hence/internal/cli/filter"
	"github.com/hence/hence/cmd/hence/internal/cli/session"
	"github.com/hence/hence/cmd/hence/internal/logs"
	"github.com/hence/hence/cmd/hence/internal/timeline"
)

// Run runs the command.
func Run(s *session.Session) error {
	keep, path := filter.New(s), s.Flags.String("o", "", "the `file` to write, or - for standard output (required)")
	s.ChainFlag()
	if err := s.ParseReading(); err != nil {
		return err
	} else if *path == "" {
		return session.UsageError("draw needs a file to write, as in -o timeline.html")
	}
	inputs, err := s.Inputs(true)
	if err = cmp.Or(err, guard(*path, inputs)); err != nil {
		return err
	}
	t := timeline.New()
	err = s.Read(inputs, func(in *session.Input, e *logs.Entry) error {
		if !e.Stamped() {
			t.Continue(in.Index, e)
		} else if keep.Passes(e, in.Lane) {
			t.Add(in.Index, e)
		}
		if t.TooBig() {
			return tooBig(t, len(inputs))
		}
		return nil
	})
	if err = cmp.Or(err, keep.Err(s.Records)); err != nil || s.Records == 0 {
		return err
	}

	if t.Len() < s.Records {
		s.Notices = append(s.Notices, fmt.Sprintf("-since, -until or -where kept %d of %s, so a chain may lack some of its records", t.Len(), session.Count(s.Records, "record")))
	}
	page, lanes, err := t.Page(s.Paths, s.Notices)
	if err != nil {
		return err
	} else if *path == "-" {
		_, err = s.Write(page)
		return err
	} else if err := os.WriteFile(*path, page, 0o666); err != nil {
		return session.FileError("write", *path, err)
	}
	s.Notice("wrote %s: %s in %s", *path, session.Count(t.Len(), "record"), session.Count(lanes, "lane"))
	return nil
}

// guard refuses to overwrite a log, which may be the only copy.
func guard(path string, inputs []session.Input) error {
	info, err := os.Stat(path)
	if errors.Is(err, os.ErrNotExist) || path == "-" {
		info, err = os.Stat(filepath.Dir(path))
	} else if err == nil && info.IsDir() {
		return fmt.Errorf("-o %s is a directory; name a file, as in -o %s", path, filepath.Join(path, "timeline.html"))
	}
	switch ext := strings.ToLower(filepath.Ext(path)); {
	case err != nil:
		return session.FileError("write", path, err)
	case !info.Mode().IsRegular() || isPage(path):
	case slices.ContainsFunc(inputs, func(in session.Input) bool { return os.SameFile(in.Info, info) }):
		return fmt.Errorf("-o %s is also an input, and would be overwritten; name another file, as in -o timeline.html", path)
	case info.Size() > 0 && ext != ".html" && ext != ".htm": // in "hence draw -o *.log", the shell makes the first log the output
		return fmt.Errorf("-o %s would overwrite a file that is not a web page; name another, as in -o timeline.html", path)
	}
	return nil
}

func isPage(path string) bool {
	f, err := os.Open(path)
	if err != nil {
		return false
	}
	defer f.Close()
	return timeline.IsPage(bufio.NewReader(f))
}

func tooBig(t *timeline.Timeline, inputs int) error {
	first, last := t.Span()
	from, to := first.Time(), last.Time()
	// At an even rate, and if each input has as many records, this much of the span fills half a page.
	until := from.Add(session.Rounded(to.Sub(from) / time.Duration(2*inputs)))
	return fmt.Errorf("the input is past the limit of %d records or %d MB of text for one page, after %s from %s to %s. "+
		"Narrow it by time, as in -since %[4]s -until %[6]s, or by field, as in -where service=NAME or -where trace_id=ID",
		timeline.MaxEvents, timeline.MaxText>>20, session.Count(t.Len(), "record"), from.Format(time.RFC3339Nano), to.Format(time.RFC3339Nano), until.Format(time.RFC3339Nano))
}
