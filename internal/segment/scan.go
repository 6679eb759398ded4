package segment

import (
	"github.com/rankseek/rankseek/internal/codes"
	"github.com/rankseek/rankseek/internal/tree"
)

const (
	spansPerSegment = 64
	minSpanValues   = 1 << 18 // a span is worth waking a thread for

	// sparseLeaf is the share of a leaf under which its live rows are scored directly, rather than scanned with the dead.
	sparseLeaf = 128

	// ownFunnels is the most probes that each get a funnel. A funnel that several share is flushed after every leaf,
	// which is right for a large batch: the leaf's planes are in the cache then.
	ownFunnels = 4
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
	funnels [ownFunnels]codes.Funnel
	resume  []uint32 // for each probe, the next node that it has not settled
}

// Scan takes one span of a segment against the brackets of probes set on it, and adds to the tally of each.
// The tallies are complete after Flush.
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
	for node := s.spans[span]; node < s.spans[span+1]; {
		n := s.tree.Nodes[node]
		rows, next := live.between(int(n.First), int(n.End)), int(n.Next)
		for i, p := range probes {
			if rows == 0 || int(sc.resume[i]) > node {
				continue
			}
			funnel := &sc.funnels[0]
			if len(probes) <= ownFunnels {
				funnel = &sc.funnels[i]
			}
			descend, err := p.visit(node, rows, live, funnel, tallies[i])
			if err != nil {
				return err
			}
			if descend {
				next = node + 1
			} else {
				sc.resume[i] = n.Next
			}
		}
		node = next
	}
	return nil
}

// visit settles a node that has the given number of live rows, or reports that its children must be visited.
func (p *Probe) visit(node, rows int, live *Mask, funnel *codes.Funnel, t *Tally) (descend bool, err error) {
	s := p.segment
	first, end := int(s.tree.Nodes[node].First), int(s.tree.Nodes[node].End)
	if p.direct() {
		return false, p.scoreRows(first, end, live, t)
	}
	side, base := p.stripe.Locate(&s.tree, node)
	t.Bytes += 8*s.rows.Dim + 28
	switch {
	case side != tree.Meets:
		t.Balls += rows
		if side == tree.Before {
			t.Before += rows
		}
		return false, nil
	case !s.tree.IsLeaf(node):
		return true, nil
	case rows*sparseLeaf < end-first:
		return false, p.scoreRows(first, end, live, t)
	}
	if err := s.checkLeaf(node); err != nil {
		return false, err
	}
	funnel.Follow(codes.Route{Planes: &s.planes, Query: &p.coded, Tally: &t.Tally, Part: p.part})
	funnel.Scan(first, end, base, live.bytes())
	return false, nil
}

// Flush completes the tallies.
func (sc *Scanner) Flush() {
	for i := range sc.funnels {
		sc.funnels[i].Flush()
	}
}
