package main

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/spf13/cobra"

	"github.com/rankseek/rankseek/ann"
	"github.com/rankseek/rankseek/cmd/internal/operation"
)

// A batch ends once it holds this many query values, or this many rows and ids.
const (
	batchValues = 1 << 23
	batchRows   = 1 << 20
)

// attributeRows is how many rows have their attributes in memory together.
const attributeRows = 256

// A session answers a stream of queries, a batch at a time.
type session struct {
	*queryCommand
	cmd     *cobra.Command
	index   *ann.Index
	info    ann.Info
	queries *querySource
	asker   *operation.Asker
	chosen  *operation.Attributes // nil for none
	out     *printer

	asked    int           // queries so far
	requests []ann.Request // of the batch
	labels   []ann.ID      // for each request, what the output calls its query
	warned   bool
}

func (s *session) run(batch int) error {
	show := newProgress(s.cmd)
	for {
		// The queries that came before a bad one are answered first.
		readErr := s.read(min(batch, max(1, batchValues/max(s.info.Dim, 1))))
		if err := cmp.Or(s.answer(), s.out.flush()); err != nil {
			_ = s.out.flush() // the first error is the one to tell
			return err
		}
		if errors.Is(readErr, io.EOF) {
			return cmp.Or(s.checkUnusedIDs(), s.out.finish())
		} else if readErr != nil {
			return readErr
		}
		if s.queries.many() && !isTerminal(s.cmd.OutOrStdout()) {
			show("queries", int64(s.asked), s.queries.total)
		}
	}
}

// read fills the batch with the requests of the next queries.
func (s *session) read(batch int) error {
	clear(s.requests)
	s.requests, s.labels = s.requests[:0], s.labels[:0]
	for queries, rows := 0, 0; queries < batch && rows < batchRows; queries++ {
		query := ann.Query{Threads: s.threads}
		if err := s.queries.next(&query); err != nil {
			return err
		}
		label := ann.IntID(int64(s.asked))
		own, err := s.queries.arguments()
		if s.source.each {
			label = *query.Like
			s.requests, err = s.asker.AppendStored(s.requests, query, label)
		} else if err == nil {
			s.requests, err = s.asker.Append(s.requests, query, own)
			rows += len(operation.Get[[]ann.ID](own, "only")) + len(operation.Get[[]ann.ID](own, "exclude"))
		}
		if err != nil {
			return s.blame(label, err)
		}
		for i := len(s.labels); i < len(s.requests); i++ {
			s.labels = append(s.labels, label)
			if s.explain {
				s.requests[i].Query.Explain = new(ann.Stats)
			}
			if s.requests[i].Op != ann.OpBand { // whose size is not known beforehand: see answer
				rows += operation.Cost(&s.requests[i], s.info.Rows)
			}
		}
		s.asked++
	}
	return nil
}

func (s *session) answer() error {
	// Each band gets its share of the batch's rows. One that turns out longer is asked for again,
	// alone.
	share := max(1, batchRows/max(len(s.requests), 1))
	limits := make([]int, len(s.requests))
	for i := range s.requests {
		r := &s.requests[i]
		if limits[i] = r.Limit; r.Op == ann.OpBand && len(s.requests) > 1 &&
			operation.Cost(r, s.info.Rows) > share {
			r.Limit = share
		}
	}
	results, err := s.index.Batch(s.cmd.Context(), s.requests)
	if err != nil {
		return err
	}
	for i, result := range results {
		r := &s.requests[i]
		if r.Limit != limits[i] && result.Err == nil && result.Count-r.Offset > share {
			result.Rows, result.Err = s.index.Band(s.cmd.Context(), r.Query,
				r.Min, r.Max, r.Offset, limits[i])
		}
		if err := s.print(s.labels[i], &result, r.Query.Explain); err != nil {
			return err
		}
	}
	return nil
}

func (s *session) print(label ann.ID, result *ann.Result, stats *ann.Stats) error {
	if result.Unmatched > 0 && !s.warned {
		notef(s.cmd, "%s", s.asker.Warning(label, result))
		s.warned = true
	}
	if result.Err != nil {
		return s.blame(label, result.Err)
	}
	if stats != nil {
		notef(s.cmd, "%s", explanation(label, result.Total, stats, s.info))
	}
	slices.SortStableFunc(result.Rows, func(a, b ann.Row) int { return cmp.Compare(a.Rank, b.Rank) })
	if !s.op.Listed {
		return s.printLines(label, result)
	}
	for rows := range slices.Chunk(result.Rows, attributeRows) {
		if err := s.printLines(label, &ann.Result{Rows: rows}); err != nil {
			return err
		}
	}
	return nil
}

func (s *session) printLines(label ann.ID, result *ann.Result) error {
	if s.chosen != nil {
		if err := s.chosen.Fetch(s.cmd.Context(), s.index,
			s.op.IDsIn([]ann.Result{*result}), nil); err != nil {
			return err
		}
	}
	for line := range s.op.Lines(result) {
		s.out.line(label, result, line)
	}
	return nil
}

// blame says which query an error is about, if there are several.
func (s *session) blame(label ann.ID, err error) error {
	if !s.queries.many() {
		return err
	}
	return fmt.Errorf("query %s: %w", formatID(label, "table"), err)
}

func (s *session) checkUnusedIDs() error {
	if unused := s.asker.Unused(); unused > 0 && !s.queries.cutShort() {
		return fmt.Errorf("--ids has more ids (%d) than there are queries (%d): it needs one for each", s.asked+unused, s.asked)
	}
	return nil
}

func explanation(label ann.ID, total int, stats *ann.Stats, info ann.Info) string {
	return fmt.Sprintf("query %s: %d rows, %d sampled; settled by balls %d, by codes %d (4 bits) + %d (8) + %d (16), "+
		"by narrowing %d; refined in float32 %d; scored in float64 %d; sorted %d; retries %d; bytes read %d of %d; kernel %s",
		formatID(label, "table"), total, stats.Sampled, stats.Balls,
		stats.Codes[0], stats.Codes[1], stats.Codes[2],
		stats.Narrowed, stats.Refined, stats.Scored, stats.Sorted, stats.Retries, stats.BytesRead, info.Bytes, info.Kernel)
}
