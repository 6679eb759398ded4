package main

import (
	"cmp"
	"errors"
	"fmt"
	"io"

	"github.com/spf13/cobra"

	"github.com/rankseek/rankseek/ann"
)

// A batch holds at most this many query values and, unless one query alone has more, this many result rows.
const (
	batchValues = 1 << 23
	batchRows   = 1 << 20
)

// largestBatch is the most queries that fit in a batch. A band's size is not known beforehand: see session.answer.
func largestBatch(request ann.Request, info ann.Info) int {
	rows := max(len(request.Ranks), len(request.Quantiles), request.Kappa, int(request.Eps*float64(info.Rows)))
	if request.Op == ann.OpPage {
		rows = request.Limit
	}
	return max(1, min(batchValues/max(info.Dim, 1), batchRows/max(min(rows, info.Rows), 1)))
}

// A session answers a stream of queries, a batch at a time.
type session struct {
	cmd      *cobra.Command
	index    *ann.Index
	info     ann.Info
	op       operation
	template ann.Request
	explain  bool
	queries  *querySource
	subjects *subjects
	out      *printer
	answered int
}

func (s *session) run(batch int) error {
	show := newProgress(s.cmd)
	var requests []ann.Request
	for {
		// The queries that came before a bad one are answered first.
		var readErr error
		requests, readErr = s.read(requests[:0], batch)
		if err := cmp.Or(s.answer(requests), s.out.flush()); err != nil {
			_ = s.out.flush() // the first error is the one to tell
			return err
		}
		if errors.Is(readErr, io.EOF) {
			if s.queries.cutShort() {
				return s.out.finish()
			}
			return cmp.Or(s.subjects.finish(s.answered), s.out.finish())
		} else if readErr != nil {
			return readErr
		}
		if s.queries.many() && !isTerminal(s.cmd.OutOrStdout()) {
			show("queries", int64(s.answered), s.queries.total)
		}
	}
}

func (s *session) read(requests []ann.Request, batch int) ([]ann.Request, error) {
	for len(requests) < batch {
		request := s.template
		if err := s.queries.next(&request.Query); err != nil {
			return requests, err
		}
		if s.subjects != nil {
			var err error
			if request.ID, err = s.subjects.of(s.answered + len(requests)); err != nil {
				return requests, err
			}
		}
		if s.explain {
			request.Query.Explain = new(ann.Stats)
		}
		requests = append(requests, request)
	}
	return requests, nil
}

func (s *session) answer(requests []ann.Request) error {
	// Each band gets its share of the batch's rows. One that turns out longer is asked for again, alone.
	share := max(1, batchRows/max(len(requests), 1))
	capped := s.template.Op == ann.OpBand && len(requests) > 1 && (s.template.Limit < 0 || s.template.Limit > share)
	if capped {
		for i := range requests {
			requests[i].Limit = share
		}
	}
	results, err := s.index.Batch(s.cmd.Context(), requests)
	if err != nil {
		return err
	}
	for i, result := range results {
		request := requests[i]
		if capped && result.Err == nil && result.Count-request.Offset > share {
			result.Rows, result.Err = s.index.Band(s.cmd.Context(), request.Query,
				request.Min, request.Max, request.Offset, s.template.Limit)
		}
		if result.Err != nil && s.queries.many() {
			return fmt.Errorf("query %d: %w", s.answered, result.Err)
		} else if result.Err != nil {
			return result.Err
		}
		if s.explain {
			notef(s.cmd, "%s", explanation(s.answered, result.Total, request.Query.Explain, s.info))
		}
		s.op.print(s.out, s.answered, &result)
		s.answered++
	}
	return nil
}

func explanation(query, total int, stats *ann.Stats, info ann.Info) string {
	return fmt.Sprintf("query %d: %d rows, %d sampled; settled by balls %d, by codes %d (4 bits) + %d (8) + %d (16), "+
		"by narrowing %d; scored in float64 %d; retries %d; bytes read %d of %d; kernel %s",
		query, total, stats.Sampled, stats.Balls, stats.Codes[0], stats.Codes[1], stats.Codes[2],
		stats.Narrowed, stats.Scored, stats.Retries, stats.BytesRead, info.Bytes, info.Kernel)
}
