// Package checkcmd is the command hence check.
package checkcmd

import (
	"bufio"
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"maps"
	"math"
	"slices"
	"text/tabwriter"
	"time"

	"github.com/hence/hence/cmd/hence/internal/cli/session"
	"github.com/hence/hence/cmd/hence/internal/extsort"
	"github.com/hence/hence/cmd/hence/internal/logs"
	"github.com/hence/hence/hlc"
)

// Run runs the command.
func Run(s *session.Session) error {
	if err := s.ParseReading(); err != nil {
		return err
	}
	inputs, err := s.Inputs(true)
	if err != nil {
		return err
	}
	// Sorting brings equal timestamps together, in bounded memory.
	sorter, clocks := &extsort.Sorter{Memory: extsort.UsualMemory}, wallClocks{}
	defer sorter.Close()
	s.HintCauses = true
	var b []byte
	err = s.Read(inputs, func(in *session.Input, e *logs.Entry) error {
		if !e.Stamped() {
			return nil
		}
		clocks.add(in.Lane, e)
		// Of a record it keeps the place, and the cause if it is not after that.
		if b = binary.AppendUvarint(binary.AppendUvarint(b[:0], uint64(in.Index)), uint64(e.Line)); !e.Stamp.After(e.Cause) {
			b = append(b, e.Cause.String()...)
		}
		return sorter.Add(e.Owner, b)
	})
	if err != nil || s.Records == 0 {
		return err
	}

	out := bufio.NewWriter(s)
	early, duplicates, err := printProblems(s, out, sorter)
	if err != nil {
		return err
	} else if early+duplicates > 0 {
		s.Exit = session.ExitFound
		fmt.Fprintln(out)
	} else if s.Causes == 0 {
		err = errors.New("no record has a cause, so only duplicates were looked for; have the services log hlc_cause through package hlclog, or name its field with -cause-field")
	}
	clocks.print(out)
	fmt.Fprintf(out, "\nChecked %s, %d with a cause, in %s: %s.\n",
		session.Count(s.Records, "record"), s.Causes, session.Count(len(s.Paths), "input"), verdict(s, early, duplicates))
	return cmp.Or(out.Flush(), err)
}

func printProblems(s *session.Session, out io.Writer, sorter *extsort.Sorter) (early, duplicates int64, err error) {
	var previous hlc.Timestamp
	var firstFile, firstLine uint64 // of the records with that timestamp
	err = sorter.Each(func(key logs.Owner, b []byte) (err error) {
		file, n := binary.Uvarint(b)
		line, m := binary.Uvarint(b[n:])
		if b = b[n+m:]; len(b) > 0 {
			early++
			_, err = fmt.Fprintf(out, "%s: %s is not after its cause %s (%v before it)\n",
				s.Place(int(file), int64(line)), key.Stamp, b, time.Duration(hlc.MustParse(string(b)).UnixNano()-key.Stamp.UnixNano()))
		}
		if key.Stamp != previous {
			previous, firstFile, firstLine = key.Stamp, file, line
			return err
		}
		duplicates++
		_, err = fmt.Fprintf(out, "%s: duplicate timestamp %s, the same as at %s\n", s.Place(int(file), int64(line)), key.Stamp, s.Place(int(firstFile), int64(firstLine)))
		return err
	})
	return early, duplicates, err
}

func verdict(s *session.Session, early, duplicates int64) string {
	tooEarly, twice := session.Count(early, "record")+" not after the cause", session.Count(duplicates, "duplicate timestamp")
	switch {
	case early > 0 && duplicates > 0:
		return tooEarly + ", " + twice
	case early > 0:
		return tooEarly
	case duplicates > 0:
		return twice
	case s.Causes == 0:
		return "no cause to compare, so the order is unknown"
	case s.Incomplete:
		return "in order, as far as they could be read"
	case s.PassedOver > 0:
		return "in order, but a stamp on " + session.Count(s.PassedOver, "other line") + " was not read"
	}
	return "all in order"
}

// wallClocks measures how far each node's wall clock stood from its timestamps.
type wallClocks map[hlc.NodeID]*wallClock

// maxNodes bounds the memory that a log of countless short processes takes. Further nodes count as one.
const maxNodes, otherNodes = 10_000, hlc.NodeID(math.MaxUint64)

type wallClock struct {
	service, lane     string
	records, readings int64

	// Of the wall time less the timestamp.
	furthest time.Duration
	sum      float64

	fractions, zoneless bool // some reading had a fraction of a second, or no zone
}

func (w wallClocks) add(fileLane string, e *logs.Entry) {
	node := e.Stamp.Node()
	if len(w) >= maxNodes && w[node] == nil {
		node = otherNodes
	}
	c := w[node]
	if c == nil {
		c = &wallClock{lane: cmp.Or(string(e.Source), fileLane)}
		w[node] = c
	}
	if c.records++; c.service == "" && c.records < 100 { // one that has not named it by then never will
		c.service = string(e.Service())
	}
	d := e.Wall()
	if d.IsZero() {
		return
	}
	gap := d.Truncate(time.Microsecond).Sub(e.Stamp.Time())
	if gap.Abs() > c.furthest.Abs() {
		c.furthest = gap
	}
	c.readings++
	c.sum += float64(gap)
	c.fractions = c.fractions || d.Precision < time.Second && d.Nanosecond() != 0 || gap == 0
	c.zoneless = c.zoneless || d.Zoneless
}

// print lists the nodes, those that stood furthest first.
func (w wallClocks) print(out io.Writer) {
	fmt.Fprintln(out, "How far each node's wall clock stood from its timestamps:")
	table := tabwriter.NewWriter(out, 0, 0, 2, ' ', 0)
	fmt.Fprintln(table, "NODE\tSERVICE\tRECORDS\tMEAN\tFURTHEST")
	for _, node := range slices.SortedFunc(maps.Keys(w), func(a, b hlc.NodeID) int {
		return cmp.Or(cmp.Compare(w[b].furthest.Abs(), w[a].furthest.Abs()), cmp.Compare(a, b))
	}) {
		if c := w[node]; node == otherNodes && len(w) > maxNodes {
			fmt.Fprintf(table, "all other nodes\t-\t%s\n", c.columns())
		} else {
			fmt.Fprintf(table, "%s\t%.60s\t%s\n", node, session.Printable(cmp.Or(c.service, c.lane, "-")), c.columns())
		}
	}
	_ = table.Flush() // out keeps the error for its own Flush
}

func (c *wallClock) columns() string {
	if c.readings == 0 {
		return fmt.Sprintf("%d\t-\t- (no wall time found; name its field with -time-field)", c.records)
	}
	s := fmt.Sprintf("%d\t%s\t%s", c.records, standing(time.Duration(c.sum/float64(c.readings))), standing(c.furthest))
	if !c.fractions {
		s += " (logged in whole seconds)"
	}
	if c.zoneless {
		s += " (logged without a zone; read as UTC)"
	}
	return s
}

func standing(gap time.Duration) string {
	switch gap = session.Rounded(gap); {
	case gap < 0:
		return gap.Abs().String() + " behind"
	case gap > 0:
		return gap.String() + " ahead"
	}
	return "0s"
}
