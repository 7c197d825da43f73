package main

import (
	"fmt"
	"io"
	"slices"
	"strings"
)

// ordering is one way to sort events.
type ordering struct {
	title   string
	compare func(a, b event) int
	show    func(event) string
}

var (
	byWall = ordering{
		title:   "wall clock",
		compare: func(a, b event) int { return a.wall.Compare(b.wall) },
		show:    func(e event) string { return e.wall.Format("15:04:05.000000") },
	}
	byHence = ordering{
		title:   "hence",
		compare: func(a, b event) int { return a.stamp.Compare(b.stamp) },
		show: func(e event) string {
			return fmt.Sprintf("%s+%d", e.stamp.Time().Format("15:04:05.000000"), e.stamp.Counter())
		},
	}
)

// inverted reports whether e is a receipt that o does not put after its sending.
func (o ordering) inverted(e event, events map[end]event) bool {
	sent, ok := events[end{order: e.order, hop: e.hop}]
	return ok && e.received && o.compare(e, sent) <= 0
}

// report prints one order in both orderings, then the inversions of all orders.
// It fails if hence has any, or if fewer than wantHops hops were completed.
func report(out io.Writer, services []service, events map[end]event, shown string, wantHops int) error {
	var text strings.Builder
	text.WriteString("Wall clocks are off by:")
	for _, s := range services {
		fmt.Fprintf(&text, "  %s %+.0fs", s.name, s.offset.Seconds())
	}
	text.WriteString("\n")
	byWall.print(&text, events, shown)
	byHence.print(&text, events, shown)

	var wall, hence, hops int
	for _, e := range events {
		if e.received {
			hops++
		}
		if byWall.inverted(e, events) {
			wall++
		}
		if byHence.inverted(e, events) {
			hence++
		}
	}
	fmt.Fprintf(&text, "\ninversions: wall=%d hlc=%d hops=%d\n", wall, hence, hops)
	if _, err := io.WriteString(out, text.String()); err != nil {
		return err
	}
	switch {
	case hence > 0:
		return fmt.Errorf("%d hops are inverted under hence; check that each transport is wrapped at both ends", hence)
	case hops < wantHops:
		return fmt.Errorf("messages went missing: %d of %d hops were completed; check the brokers", hops, wantHops)
	}
	return nil
}

func (o ordering) print(text *strings.Builder, events map[end]event, order string) {
	var own []event
	for _, e := range events {
		if e.order == order {
			own = append(own, e)
		}
	}
	slices.SortFunc(own, o.compare)

	fmt.Fprintf(text, "\nOrder %s, sorted by %s:\n", order, o.title)
	for _, e := range own {
		arrow := "sends"
		if e.received {
			arrow = "gets "
		}
		line := fmt.Sprintf("  %-19s %-9s %s %-14s %-22s", o.show(e), e.service, arrow, e.hop, e.text)
		if o.inverted(e, events) {
			line += "<-- IMPOSSIBLE: not sent yet"
		}
		text.WriteString(strings.TrimRight(line, " ") + "\n")
	}
}
