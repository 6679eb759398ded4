package segment

import "sort"

// FullSample is the threshold under which every priority lies.
const FullSample uint64 = 1 << 32

// SampleThreshold returns the highest threshold at which the segment can be sampled. Segments sampled at one threshold
// together give a uniform sample of their live rows.
func (s *Segment) SampleThreshold() uint64 { return s.info.SampleThreshold }

// Sample adds to the tally a candidate for each live row whose priority is under the threshold. If rough, a candidate
// may hold an approximate key rather than an interval. The tally's bracket must be unbounded.
func (sc *Scanner) Sample(p *Probe, live *Mask, threshold uint64, rough bool, t *Tally) error {
	s := p.segment
	if s.inMemory() {
		for row := range s.rows.N {
			if uint64(s.rows.priority(s.seed, row)) < threshold {
				if err := p.scoreRows(row, row+1, live, t); err != nil {
					return err
				}
			}
		}
		return nil
	}
	count := sort.Search(len(s.priorities), func(i int) bool { return uint64(s.priorities[i]) >= threshold })
	if p.direct() {
		for _, row := range s.sampleRows[:count] {
			if err := p.scoreRows(int(row), int(row)+1, live, t); err != nil {
				return err
			}
		}
		return nil
	}
	found, held := len(t.Undecided), t.Held.Len()
	t.Follow(p.route(&s.sample, false))
	t.Holding, t.Base, sc.funnels = rough, 0, append(sc.funnels[:0], &t.Funnel)
	sc.codes.Scan(sc.funnels, 0, count, live.ofSample(s.sampleRows).bytes())
	sc.codes.Flush(&t.Funnel)
	t.Undecided = p.Approximate(t.Undecided, &t.Held, held, t.Held.Len(), 1)
	for i := found; i < len(t.Undecided); i++ {
		t.Undecided[i].Row = s.sampleRows[t.Undecided[i].Row]
	}
	return nil
}
