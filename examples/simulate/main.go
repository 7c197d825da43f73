// Simulate runs the real hlc.Clock on simulated machines with wrong clocks. For
// each scenario it prints the worst real-time gap at which two events were
// misordered, and the final lead over real time, with and without skew correction or
// the lease, and draws an SVG plot.
//
// Usage:
//
//	go run ./examples/simulate [-o DIR]
package main

import (
	"flag"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"text/tabwriter"
)

func main() {
	dir := flag.String("o", "plots", "write the plots to this `DIR`")
	flag.Parse()
	if flag.NArg() > 0 {
		flag.Usage()
		os.Exit(2)
	}
	if err := run(*dir, scenarios(), os.Stdout); err != nil {
		fmt.Fprintln(os.Stderr, "simulate:", err)
		os.Exit(1)
	}
}

func run(dir string, all []scenario, out io.Writer) error {
	if err := os.MkdirAll(dir, 0o755); err != nil {
		return fmt.Errorf("-o must name a directory that can be written: %w", err)
	}
	table := tabwriter.NewWriter(out, 0, 0, 3, ' ', 0)
	fmt.Fprint(table, "Worst real-time gap between two misordered events, and final lead, without and with a feature:\n\n")
	fmt.Fprintln(table, "scenario\tfeature\tcounted from\tgap without\twith\tlead without\twith\tplot")
	for _, s := range all {
		without, with := play(s.story, s.shows.off), play(s.story)
		path := filepath.Join(dir, s.name+".svg")
		if err := drawScenario(path, s, without, with); err != nil {
			return err
		}
		fmt.Fprintf(table, "%s\t%s\t%v\t%v\t%v\t%v\t%v\t%s\n", s.name, s.shows.name, s.converged,
			round(without.worstGap(s.converged)), round(with.worstGap(s.converged)), round(without.lead()), round(with.lead()), path)
	}
	return table.Flush()
}
