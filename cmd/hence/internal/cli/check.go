package cli

import (
	"bufio"
	"encoding/binary"
	"errors"
	"flag"
	"fmt"
	"io"
	"time"

	"github.com/hence/hence/cmd/hence/internal/extsort"
	"github.com/hence/hence/cmd/hence/internal/logs"
	"github.com/hence/hence/hlc"
)

type checkCommand struct {
	options      logs.Options
	requireCause bool
}

func (*checkCommand) help() string {
	return `Usage: hence check [FLAGS] [FILE...]

Prints the file and line of each record that is not after its hlc_cause, or that
shares its timestamp with another. Then it shows how far each node's wall clock
stood from its timestamps. The records may come in any order.
` + inputHelp + `
Examples:
  hence check logs/*.log
  docker compose logs | hence check

Exits with 1 if it found such a record, and otherwise with 2 if there are no
stamps at all, a file is damaged or a record may have been missed. It says so if
no record has a cause to compare; with -require-cause it then exits with 2.
`
}

func (c *checkCommand) flags(flags *flag.FlagSet) {
	readFlags(flags, &c.options)
	flags.BoolVar(&c.requireCause, "require-cause", false, "fail if no record has a cause to compare, as in CI")
}

func (c *checkCommand) run(s *session, args []string) (int, error) {
	inputs, err := s.distinctInputs(args)
	if err != nil {
		return 0, err
	}
	// Sorting brings equal timestamps together, in bounded memory.
	sorter := extsort.New(sortMemory)
	defer sorter.Close()

	var (
		buf    []byte
		causes int64
		hints  causeHints
		clocks = newWallClocks()
	)
	read, err := s.read(inputs, c.options, func(f file, e *logs.Entry) error {
		if !e.Stamped() {
			return nil
		}
		clocks.add(f.lane, e)
		hints.add(f, e)
		at := sighting{file: f.index, line: e.Line}
		if !e.Cause.IsZero() {
			causes++
			if !e.Stamp.After(e.Cause) {
				at.laterCause = e.Cause
			}
		}
		buf = at.append(buf[:0])
		return sorter.Add(extsort.Key(e.Owner), buf)
	})
	if err != nil || read.records == 0 {
		return exitUnusable, err
	}
	hints.report(s, read)
	return c.report(s, sorter, read, clocks, causes)
}

func (c *checkCommand) report(s *session, sorter *extsort.Sorter, read *reading, clocks *wallClocks, causes int64) (int, error) {
	if causes == 0 && c.options.Cause != "" {
		s.notice("no record has a stamp in a field %.80q, so no cause was checked; see that -cause-field is spelled as in the log", c.options.Cause)
	}

	out := bufio.NewWriter(output{s.Stdout})
	found, err := printProblems(out, sorter, read)
	if err != nil {
		return 0, err
	}
	clocks.print(out)
	if fmt.Fprintln(out); causes == 0 {
		fmt.Fprintln(out, "There was no cause to compare, so only duplicates were looked for. Log hlc_cause, or name its field with -cause-field.")
	}
	fmt.Fprintf(out, "Checked %s, %d with a cause, in %s: %s.\n",
		count(read.records, "record"), causes, count(len(read.paths), "input"), found.verdict(read))
	if err := out.Flush(); err != nil {
		return 0, err
	}
	if found != (problems{}) {
		return exitFound, nil
	}
	if causes == 0 && c.requireCause {
		return 0, errors.New("no record has a cause, which -require-cause asks for")
	}
	return read.exitCode(), nil
}

// A sighting is what check keeps of a record, beside its timestamp.
type sighting struct {
	file       int
	line       int64
	laterCause hlc.Timestamp // its cause, if the record is not after it
}

func (s sighting) append(b []byte) []byte {
	for _, n := range []uint64{uint64(s.file), uint64(s.line), uint64(s.laterCause.UnixNano()), uint64(s.laterCause.Node())} {
		b = binary.AppendUvarint(b, n)
	}
	return b
}

func parseSighting(b []byte) sighting {
	next := func() uint64 {
		n, size := binary.Uvarint(b)
		b = b[size:]
		return n
	}
	return sighting{int(next()), int64(next()), hlc.NewTimestamp(int64(next()), hlc.NodeID(next()))}
}

type problems struct{ early, duplicates int64 }

func printProblems(w io.Writer, sorter *extsort.Sorter, read *reading) (found problems, err error) {
	place := func(s sighting) string { return read.place(s.file, s.line) }
	var first sighting // the first record with the timestamp of the previous one
	var previous hlc.Timestamp
	err = sorter.Each(func(key extsort.Key, data []byte) (err error) {
		at := parseSighting(data)
		if cause := at.laterCause; !cause.IsZero() {
			found.early++
			_, err = fmt.Fprintf(w, "%s: %s is not after its cause %s (%v before it)\n",
				place(at), key.Stamp, cause, time.Duration(cause.UnixNano()-key.Stamp.UnixNano()))
		}
		if key.Stamp != previous {
			first, previous = at, key.Stamp
			return err
		}
		found.duplicates++
		_, err = fmt.Fprintf(w, "%s: duplicate timestamp %s, the same as at %s\n", place(at), key.Stamp, place(first))
		return err
	})
	if err == nil && found != (problems{}) {
		_, err = fmt.Fprintln(w)
	}
	return found, err
}

func (p problems) verdict(read *reading) string {
	early, duplicates := count(p.early, "record")+" not after the cause", count(p.duplicates, "duplicate timestamp")
	switch {
	case p.early > 0 && p.duplicates > 0:
		return early + ", " + duplicates
	case p.early > 0:
		return early
	case p.duplicates > 0:
		return duplicates
	case read.incomplete:
		return "in order, as far as they could be read"
	case read.passedOver > 0:
		return "in order, but a stamp on " + count(read.passedOver, "other line") + " was not read"
	}
	return "all in order"
}
