package main

import (
	"bytes"
	"fmt"
	"image/color"
	"os"
	"time"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/plotutil"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/vgsvg"

	"github.com/hence/hence/examples/simulate/sim"
)

const (
	mostLines  = 40
	mostPoints = 500 // in a line
)

// drawScenario writes the two runs of a scenario side by side.
func drawScenario(path string, s scenario, without, with *fleet) error {
	left, right := panel("Without "+s.shows.name, s, without), panel("With "+s.shows.name, s, with)
	low, high := min(left.Y.Min, right.Y.Min), max(left.Y.Max, right.Y.Max)
	for _, p := range []*plot.Plot{left, right} {
		p.Y.Min, p.Y.Max = low-(high-low)/20, high+(high-low)/20
	}

	svg := vgsvg.New(680, 290)
	canvas := draw.New(svg)
	page := plot.New()
	page.Title.Text = s.title
	page.Title.TextStyle.Font.Size = 14
	page.HideAxes()
	page.Draw(canvas)
	tiles := draw.Tiles{Rows: 1, Cols: 2, PadX: 24, PadTop: 28, PadBottom: 6, PadLeft: 6, PadRight: 12}
	cells := plot.Align([][]*plot.Plot{{left, right}}, tiles, canvas)
	left.Draw(cells[0][0])
	right.Draw(cells[0][1])

	var file bytes.Buffer
	if _, err := svg.WriteTo(&file); err != nil {
		return err
	}
	return os.WriteFile(path, file.Bytes(), 0o644)
}

// panel plots how far each machine's timestamps, and in grey its wall clock, are
// from real time. A fleet of one shows the times themselves.
func panel(title string, s scenario, f *fleet) *plot.Plot {
	p := plot.New()
	p.Title.Text = fmt.Sprintf("%s: misordered up to %v apart", title, round(f.worstGap(s.converged)))
	if s.shows.name == theLease {
		p.Title.Text = fmt.Sprintf("%s: ends %v ahead", title, round(f.lead()))
	}
	p.Title.TextStyle.Font.Size = 11
	p.X.Label.Text = "real time (s); dashed: wall clocks"
	p.Y.Label.Text = "timestamp less real time (s)"
	alone := len(f.machines) == 1
	if alone {
		p.Y.Label.Text = "timestamp (s)"
	}

	var machines []*sim.Machine // with those that have left
	byMachine := map[*sim.Machine][]event{}
	for _, e := range f.events {
		if byMachine[e.machine] == nil {
			machines = append(machines, e.machine)
		}
		byMachine[e.machine] = append(byMachine[e.machine], e)
	}
	for i := 0; i < len(machines); i += 1 + len(machines)/mostLines {
		var wall, hybrid plotter.XYs
		events := byMachine[machines[i]]
		for j := 0; j < len(events); j += 1 + len(events)/mostPoints {
			e, base := events[j], events[j].real
			if alone {
				base = 0
			}
			wall = append(wall, plotter.XY{X: e.real.Seconds(), Y: (e.wall - base).Seconds()})
			hybrid = append(hybrid, plotter.XY{X: e.real.Seconds(), Y: (e.hybrid - base).Seconds()})
		}
		p.Add(
			&plotter.Line{XYs: wall, LineStyle: draw.LineStyle{Color: color.Gray{Y: 160}, Width: 0.7, Dashes: []vg.Length{3, 3}}},
			&plotter.Line{XYs: hybrid, LineStyle: draw.LineStyle{Color: plotutil.DarkColors[i%len(plotutil.DarkColors)], Width: 1.3}},
		)
	}
	return p
}

func round(d time.Duration) time.Duration { return d.Round(10 * time.Millisecond) }
