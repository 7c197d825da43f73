package checkcmd

import (
	"cmp"
	"fmt"
	"io"
	"maps"
	"slices"
	"text/tabwriter"
	"time"

	"github.com/hence/hence/cmd/hence/internal/cli/session"
	"github.com/hence/hence/cmd/hence/internal/logs"
	"github.com/hence/hence/hlc"
)

// maxNodes bounds the memory that a log of countless short processes takes.
const maxNodes = 10_000

// wallClocks measures how far each node's wall clock stood from its timestamps. Those beyond maxNodes share one clock.
type wallClocks struct {
	nodes  map[hlc.NodeID]*wallClock
	others wallClock
}

type wallClock struct {
	service, lane     string
	records, readings int64

	// Of the wall time less the timestamp.
	furthest time.Duration
	sum      float64

	fractions, zoneless bool // some reading had a fraction of a second, or no zone
}

func (w *wallClocks) add(fileLane string, e *logs.Entry) {
	c := w.nodes[e.Stamp.Node()]
	if c == nil && len(w.nodes) == maxNodes {
		c = &w.others
	} else if c == nil {
		c = &wallClock{lane: cmp.Or(string(e.Source), fileLane)}
		w.nodes[e.Stamp.Node()] = c
	}
	if c.records++; c.service == "" {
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
func (w *wallClocks) print(out io.Writer) {
	fmt.Fprintln(out, "How far each node's wall clock stood from its timestamps:")
	table := tabwriter.NewWriter(out, 0, 0, 2, ' ', 0)
	fmt.Fprintln(table, "NODE\tSERVICE\tRECORDS\tMEAN\tFURTHEST")
	for _, node := range slices.SortedFunc(maps.Keys(w.nodes), func(a, b hlc.NodeID) int {
		return cmp.Or(cmp.Compare(w.nodes[b].furthest.Abs(), w.nodes[a].furthest.Abs()), cmp.Compare(a, b))
	}) {
		c := w.nodes[node]
		fmt.Fprintf(table, "%s\t%.60s\t%s\n", node, session.Printable(cmp.Or(c.service, c.lane, "-")), c.columns())
	}
	if w.others.records > 0 {
		fmt.Fprintf(table, "all other nodes\t-\t%s\n", w.others.columns())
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
