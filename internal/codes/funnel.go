package codes

import (
	"math"
	"math/bits"
	"slices"

	"github.com/rankseek/rankseek/internal/kernel"
)

// A Candidate is a row whose key lies in [Lo, Hi]. When the two are equal, that is its exact key.
type Candidate struct {
	Lo, Hi    float64
	Part, Row uint32
}

// A Tally is what a scan of some rows found against one bracket. Tallies of disjoint rows add up.
type Tally struct {
	Before    int // rows whose key is surely under the bracket
	Undecided []Candidate

	Settled [Depth]int // rows that each plane proved to be before or after
	Bytes   int
}

const (
	// stretchRows is how many rows pass through a kernel at once.
	stretchRows = kernel.QueueRows / 4
	// drainRows is how many rows a queue gathers before the next plane is read: long lists prefetch well.
	drainRows = stretchRows
)

var (
	counting = func() (rows [stretchRows]uint32) {
		for i := range rows {
			rows[i] = uint32(i)
		}
		return rows
	}()
	zeros   [stretchRows]float32
	allLive = slices.Repeat([]byte{0xff}, kernel.QueueRows/8)
)

// A Route says which planes a Funnel reads, for which query, and where the results go.
type Route struct {
	Planes *Planes
	Query  *Query
	Tally  *Tally
	Part   uint32
	// Rough stops after 8 bits, and reports each row's approximate key as both ends of its interval. It is no bound.
	Rough bool
}

// A Funnel passes rows through the planes, each plane seeing only the rows that the one before left undecided.
// It holds rows back until Flush. One goroutine uses it at a time.
type Funnel struct {
	route  Route
	set    *kernel.Set
	queues [Depth]kernel.Queue // queues[i] holds what plane i left
	dots   [kernel.QueueRows]int32
	live   [kernel.QueueRows / 8]byte
	batch  kernel.Batch
}

// Follow sets the route of the rows to come, first flushing those on another.
func (f *Funnel) Follow(route Route) {
	if route != f.route {
		f.Flush()
		f.route, f.set = route, kernel.Active()
	}
}

// Scan takes the rows from first to end, which share a centre c; base is the form's Weights·c.
// live has a bit for each row of the planes, or is nil.
func (f *Funnel) Scan(first, end int, base float64, live []byte) {
	p, q, t := f.route.Planes, f.route.Query, f.route.Tally
	width := HighWidth(p.Dim)
	for from := first &^ (kernel.BlockRows - 1); from < end; from += stretchRows {
		to := min(from+stretchRows, Padded(end))
		f.set.High(&q.weights, p.High[from*width:to*width], f.dots[:])
		t.Bytes += (to - from) * (width + 4)

		b := &f.batch
		b.Dots, b.Row, b.Mid, b.Meta = f.dots[:], counting[:], zeros[:], p.Meta[from:to]
		b.FirstRow, b.Base = uint32(from), float32(base)
		if p.Lifted != nil {
			b.Mid = p.Lifted[from:to]
			t.Bytes += (to - from) * 4
		}
		rows := min(end, to) - max(first, from)
		if live == nil {
			f.setLive(allLive, max(first-from, 0), min(end, to)-from)
		} else {
			f.setLive(live[from/8:], max(first-from, 0), min(end, to)-from)
			rows = 0
			for _, eight := range b.Live {
				rows += bits.OnesCount8(eight)
			}
		}
		f.sift(0, rows)
	}
}

// setLive makes the batch's rows those from first to end, where first is within the first block, that the mask has.
func (f *Funnel) setLive(mask []byte, first, end int) {
	live := f.live[:Padded(end)/8]
	copy(live, mask)
	head, tail := uint16(0xffff)<<first, uint16(0xffff)>>(Padded(end)-end)
	live[0] &= byte(head)
	live[1] &= byte(head >> 8)
	live[len(live)-2] &= byte(tail)
	live[len(live)-1] &= byte(tail >> 8)
	f.batch.Live = live
}

func (f *Funnel) sift(plane, rows int) {
	t, out := f.route.Tally, &f.queues[plane]
	held := out.Len
	t.Before += f.set.Sift(&f.route.Query.bounds[plane], &f.batch, out)
	t.Settled[plane] += rows - (out.Len - held)
	if out.Len >= drainRows {
		f.drain(plane)
	}
}

// drain moves the rows that a plane left on to the next plane, or to the tally.
// A queue so holds fewer than drainRows rows, plus one stretch for each plane so far.
func (f *Funnel) drain(plane int) {
	in := &f.queues[plane]
	n := in.Len
	if n == 0 {
		return
	}
	in.Len = 0
	if plane == Depth-1 || plane == 1 && f.route.Rough {
		f.report(in, n)
		return
	}
	p, weights := f.route.Planes, &f.route.Query.weights
	rows := in.Row[:(n+3)&^3]
	for i := n; i < len(rows); i++ {
		rows[i] = rows[n-1]
	}
	if plane == 0 {
		f.set.Low(weights, p.Low, rows, f.dots[:])
		f.route.Tally.Bytes += n * kernel.LowBytes(p.Dim)
	} else {
		f.set.Fine(weights, p.Fine, rows, f.dots[:])
		f.route.Tally.Bytes += n * p.Dim
	}
	b := &f.batch
	b.Dots, b.Row, b.Mid, b.Meta, b.FirstRow, b.Base = f.dots[:], in.Row[:], in.Mid[:], in.Meta[:], 0, 0
	f.setLive(allLive, 0, n)
	f.sift(plane+1, n)
}

// report turns the first n rows of the last queue into candidates.
func (f *Funnel) report(in *kernel.Queue, n int) {
	t, q, part := f.route.Tally, f.route.Query, f.route.Part
	held := len(t.Undecided)
	t.Undecided = slices.Grow(t.Undecided, n)[:held+n]
	out := t.Undecided[held:]
	offset, gain := q.form.Offset, q.form.Gain
	if f.route.Rough {
		for i, mid := range in.Mid[:n] {
			key := offset + gain*float64(mid)
			out[i] = Candidate{key, key, part, in.Row[i]}
		}
		return
	}
	perScale, slack := float64(q.bounds[Depth-1].ErrFloor)*(1+relativeSlack), q.slack+q.form.Slack
	for i, mid := range in.Mid[:n] {
		scale := float64(math.Float32frombits(in.Meta[i] & kernel.ScaleMask))
		key, radius := offset+gain*float64(mid), gain*(scale*perScale+relativeSlack*math.Abs(float64(mid))+slack)
		out[i] = Candidate{key - radius, key + radius, part, in.Row[i]}
	}
}

// Flush completes the tally of the present route, and forgets the route.
func (f *Funnel) Flush() {
	for plane := range Depth {
		f.drain(plane)
	}
	f.route = Route{}
}
