package cli

import (
	"bufio"
	"fmt"
	"os"

	"github.com/hence/hence/cmd/hence/internal/logs"
	"github.com/hence/hence/cmd/hence/internal/timeline"
	"github.com/hence/hence/cmd/hence/internal/unpack"
)

// A file is an input, or one of the files in it.
type file struct {
	index int    // in reading.paths
	lane  string // the service that its name suggests
}

// A reading sums up all inputs.
type reading struct {
	paths          []string // of the files that were read; "-" is standard input
	lines, records int64
	passedOver     int64 // lines that hold a stamp which was not read
	incomplete     bool  // an input may have records that were not read
	binary         bool  // an input seems not to be text
}

// place returns FILE:LINE.
func (r *reading) place(file int, line int64) string {
	return fmt.Sprintf("%s:%d", printable(displayName(r.paths[file])), line)
}

// exitCode is that of a command that found nothing else wrong.
func (r *reading) exitCode() int {
	if r.incomplete || r.records == 0 {
		return exitUnusable
	}
	return exitOK
}

// read passes every entry of the inputs to visit, and gives notice of what is
// odd about them. A damaged input does not stop it: in an incident, half a log
// is better than none.
func (s *session) read(inputs []input, options logs.Options, visit func(file, *logs.Entry) error) (*reading, error) {
	s.progress.start("reading", totalSize(inputs))
	defer s.progress.stop()
	defer s.countUnshown()

	all, reader, lanes := new(reading), logs.NewReader(options), timeline.FileLanes(paths(inputs))
	for i, in := range inputs {
		readFile := func(f unpack.File) error {
			at, path := file{len(all.paths), lanes[i]}, in.path
			if f.Member {
				path, at.lane = f.Name, timeline.FileLane(f.Name)
			}
			// A directory or an archive holds other things than logs.
			found := f.Member || in.inDirectory
			if found {
				text := bufio.NewReader(f.Reader)
				if f.Reader = text; timeline.IsPage(text) {
					return nil // draw wrote it beside the logs
				}
			}
			all.paths = append(all.paths, path)
			summary, err := reader.Read(f, func(e *logs.Entry) error {
				if found && e.InBinary && e.Owner.Seq == 0 {
					return nil
				}
				return visit(at, e)
			})
			if err != nil {
				return err
			}
			s.describe(f.Name, summary)
			all.add(summary, found)
			return nil
		}
		if err := s.open(in, readFile); err != nil {
			return nil, err
		}
	}
	if len(all.paths) == 0 {
		s.notice("no stamps: the input holds no files")
	}
	return all, nil
}

// open calls visit for every file in an input.
func (s *session) open(in input, visit func(unpack.File) error) error {
	src := s.Stdin
	if in.path != "-" {
		f, err := os.Open(in.path)
		if err != nil && in.inDirectory {
			return visit(unpack.File{Name: in.path, Reader: unreadable{fileError("read", "it", err)}})
		} else if err != nil {
			return fileError("read", in.path, err)
		}
		defer f.Close()
		src = f
	}
	return unpack.Walk(in.name(), src, s.progress, visit)
}

type unreadable struct{ err error }

func (u unreadable) Read([]byte) (int, error) { return 0, u.err }

func (r *reading) add(sum *logs.Summary, found bool) {
	r.lines += sum.Lines
	r.records += sum.Records
	r.passedOver += sum.PassedOver()
	r.incomplete = r.incomplete || sum.Missed()
	r.binary = r.binary || sum.Binary() && !found
}

// totalSize returns 0 if it cannot be known.
func totalSize(inputs []input) (total int64) {
	for _, in := range inputs {
		if in.info == nil || !in.info.Mode().IsRegular() {
			return 0
		}
		total += in.info.Size()
	}
	return total
}
