package segment

import (
	"github.com/rankseek/rankseek/internal/engine/codes"
	"github.com/rankseek/rankseek/internal/engine/kernel"
	"github.com/rankseek/rankseek/internal/engine/tree"
	"github.com/rankseek/rankseek/internal/storage/store"
)

const (
	// A span has 1/spansPerSegment of the rows, so that threads end together, but is large enough to be worth its start:
	// minSpanValues values, or minSpanRows rows if that is less.
	spansPerSegment = 64
	minSpanValues   = 1 << 20
	minSpanRows     = 1 << 14

	// sparseLeaf is the share of a leaf under which its live rows are scored directly, rather than scanned with the dead.
	sparseLeaf = 128

	// sharedProbes is the number of probes from which a scan is bound by arithmetic, not by memory.
	sharedProbes = 4
)

// Spans returns the number of pieces in which the segment is scanned. A probe must have been set on it.
func (s *Segment) Spans() int {
	if s.inMemory() {
		return min(s.rows.N, 1)
	}
	return len(s.spans) - 1
}

// A Scanner is the working memory of one thread.
type Scanner struct {
	codes   codes.Scanner
	resume  []uint32        // for each probe, the next node that it has not settled
	funnels []*codes.Funnel // those that the present leaf goes into
}

// Scan takes one span of a segment for probes set on it, and adds to the tally of each, against its bracket.
// A bracket may shrink between two spans.
func (sc *Scanner) Scan(s *Segment, span int, live *Mask, probes []*Probe, tallies []*Tally) error {
	if s.inMemory() {
		for i, p := range probes {
			if err := p.scoreRows(0, s.rows.N, live, tallies[i]); err != nil {
				return err
			}
		}
		return nil
	}
	sc.resume = append(sc.resume[:0], make([]uint32, len(probes))...)
	for i, p := range probes {
		if t := tallies[i]; !p.direct() {
			t.stripe = tree.NewStripe(&p.form, t.Lo, t.Hi)
			t.Follow(p.route(&s.planes, len(probes) >= sharedProbes))
		}
	}
	for node := s.spans[span]; node < s.spans[span+1]; {
		descend, err := sc.visit(s, node, live, probes, tallies)
		if err != nil {
			return err
		}
		if descend {
			node++
		} else {
			node = int(s.tree.Nodes[node].Next)
		}
	}
	for _, t := range tallies {
		sc.codes.Flush(&t.Funnel)
	}
	return nil
}

// visit settles a node for the probes that it can, and reports whether any needs its children.
func (sc *Scanner) visit(s *Segment, node int, live *Mask, probes []*Probe, tallies []*Tally) (descend bool, err error) {
	n := s.tree.Nodes[node]
	first, end := int(n.First), int(n.End)
	rows := live.between(first, end)
	if rows == 0 {
		return false, nil
	}
	if next := node + 2; s.rows.Dim > 8 && next < len(s.tree.Nodes) {
		kernel.Prefetch(store.Bytes(s.tree.Centre(next)))
	}
	sc.funnels = sc.funnels[:0]
	for i, p := range probes {
		if int(sc.resume[i]) > node {
			continue
		}
		t, side := tallies[i], tree.Meets
		if !p.direct() {
			side, t.Base = t.stripe.Locate(&s.tree, node)
			t.Bytes += 8*s.rows.Dim + 28
		}
		switch {
		case side == tree.Before:
			t.Before += rows
			fallthrough
		case side == tree.After:
			t.Balls += rows
			sc.resume[i] = n.Next
		case !s.tree.IsLeaf(node):
			descend = true
		case p.direct() || rows*sparseLeaf < end-first:
			if err := p.scoreRows(first, end, live, t); err != nil {
				return false, err
			}
		default:
			sc.funnels = append(sc.funnels, &t.Funnel)
		}
	}
	if len(sc.funnels) > 0 {
		if err := s.checkLeaf(node); err != nil {
			return false, err
		}
		sc.codes.Scan(sc.funnels, first, end, live.bytes())
	}
	return descend, nil
}

// Refine completes into t some rows that a scan with the probe held, against t's bracket. t must not be holding.
func (sc *Scanner) Refine(p *Probe, held *codes.Held, first, end int, t *Tally) {
	t.Follow(p.route(&p.segment.planes, false))
	sc.codes.Refine(&t.Funnel, held, first, end)
}
