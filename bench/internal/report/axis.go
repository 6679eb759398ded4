package report

import (
	"cmp"
	"math"
	"slices"
	"strconv"

	"github.com/rankseek/rankseek/bench/internal/result"
)

// An axis maps the values from least to most onto the canvas's coordinates between from and to.
type axis struct {
	label       string
	log         bool
	least, most float64
	from, to    float64
	ticks       []result.Tick // ascending
}

func fits(x float64, spec result.Axis) bool { return math.Abs(x) < 1e100 && (!spec.Log || x > 1e-100) }

// newAxis spans the values, with a margin that keeps their marks off the frame.
func newAxis(spec result.Axis, values []float64) *axis {
	a := &axis{label: spec.Label, log: spec.Log, least: 1, most: 10, ticks: slices.Clone(spec.Ticks)}
	if len(values) > 0 {
		a.least, a.most = slices.Min(values), slices.Max(values)
	}
	choose := linearTicks
	if a.log {
		margin := max(math.Pow(a.most/a.least, 0.02), 1.1)
		a.least, a.most, choose = a.least/margin, a.most*margin, logTicks
	} else {
		margin := max(0.02*(a.most-a.least), 1e-6*math.Abs(a.most))
		if margin < 1e-100 {
			margin = 1
		}
		a.least, a.most = a.least-margin, a.most+margin
	}
	if len(a.ticks) == 0 {
		a.ticks = choose(a.least, a.most)
	}
	a.ticks = slices.DeleteFunc(a.ticks, func(t result.Tick) bool { return !(t.At >= a.least && t.At <= a.most) })
	slices.SortFunc(a.ticks, func(s, t result.Tick) int { return cmp.Compare(s.At, t.At) })
	return a
}

// place sets the axis's ends. Of two labels that would touch, given their extents along it, the later gives way.
func (a *axis) place(from, to float64, extent func(label string) float64) {
	a.from, a.to = from, to
	free := math.Inf(-1)
	for i, tick := range a.ticks {
		centre, half := math.Abs(a.at(tick.At)-from), extent(tick.Label)/2+1
		if centre-half < free {
			a.ticks[i].Label = ""
		} else {
			free = centre + half
		}
	}
}

func (a *axis) at(value float64) float64 {
	share := (value - a.least) / (a.most - a.least)
	if a.log {
		share = math.Log(value/a.least) / math.Log(a.most/a.least)
	}
	return a.from + share*(a.to-a.from)
}

// linearTicks marks at most seven multiples of 1, 2 or 5 times a power of ten.
func linearTicks(least, most float64) []result.Tick {
	const steps = 7
	power := math.Pow10(int(math.Floor(math.Log10((most - least) / steps))))
	step := 10 * power
	for _, factor := range []float64{5, 2, 1} {
		if factor*power*steps >= most-least {
			step = factor * power
		}
	}
	var ticks []result.Tick
	for i := int64(math.Ceil(least / step)); float64(i)*step <= most; i++ {
		ticks = append(ticks, numbered(float64(i)*step))
	}
	return ticks
}

// logTicks marks the powers of ten, and steps between them on a short axis.
func logTicks(least, most float64) []result.Tick {
	steps := []float64{1}
	switch {
	case most/least < 4:
		steps = []float64{1, 1.2, 1.5, 2, 2.5, 3, 4, 5, 6, 7, 8}
	case most/least < 300:
		steps = []float64{1, 2, 5}
	}
	var ticks []result.Tick
	for power := int(math.Floor(math.Log10(least))); float64(power) <= math.Log10(most); power++ {
		for _, step := range steps {
			ticks = append(ticks, numbered(step*math.Pow10(power)))
		}
	}
	return ticks
}

func numbered(at float64) result.Tick {
	return result.Tick{At: at, Label: strconv.FormatFloat(at, 'g', 8, 64)}
}
