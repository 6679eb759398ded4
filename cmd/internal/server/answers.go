package server

import "github.com/rankseek/rankseek/ann"

// summary ends the answer to every query.
type summary struct {
	Total    int        `json:"total" doc:"The rows in the order, after the filter."`
	Explain  *explained `json:"explain,omitempty"`
	Snapshot string     `json:"snapshot,omitempty" doc:"Send it back to read the same state. With many queries it stands once, beside results."`
}

// explained is [ann.Stats] with JSON names.
type explained struct {
	Sampled   int    `json:"sampled"`
	Balls     int    `json:"balls"`
	Codes     [3]int `json:"codes"`
	Narrowed  int    `json:"narrowed"`
	Scored    int    `json:"scored"`
	Retries   int    `json:"retries"`
	BytesRead int64  `json:"bytes_read"`
}

func explain(s *ann.Stats) *explained {
	if s == nil {
		return nil
	}
	return &explained{s.Sampled, s.Balls, s.Codes, s.Narrowed, s.Scored, s.Retries, s.BytesRead}
}

// many is the answer to many queries of one operation.
type many[A any] struct {
	Results  []A    `json:"results"`
	Snapshot string `json:"snapshot"`
}

type rowsAnswer struct {
	Rows []ann.Row `json:"rows"`
	summary
}

func rowsOf(r *ann.Result, s summary) rowsAnswer {
	if r.Rows == nil {
		return rowsAnswer{[]ann.Row{}, s}
	}
	return rowsAnswer{r.Rows, s}
}

type bandAnswer struct {
	Count int `json:"count" doc:"The rows in the whole band."`
	rowsAnswer
}

func bandOf(r *ann.Result, s summary) bandAnswer { return bandAnswer{r.Count, rowsOf(r, s)} }

type countAnswer struct {
	Count int `json:"count"`
	summary
}

func countOf(r *ann.Result, s summary) countAnswer { return countAnswer{r.Count, s} }

type rankAnswer struct {
	ann.Standing
	summary
}

func rankOf(r *ann.Result, s summary) rankAnswer { return rankAnswer{r.Standing, s} }

type estimateAnswer struct {
	ann.Estimate
	summary
}

func estimateOf(r *ann.Result, s summary) estimateAnswer { return estimateAnswer{r.Estimate, s} }

type gapAnswer struct {
	ann.Gap
	summary
}

func gapOf(r *ann.Result, s summary) gapAnswer { return gapAnswer{r.Gap, s} }

// quoteIDs turns every id of a result into a string.
func quoteIDs(r *ann.Result) {
	quote := func(row *ann.Row) { row.ID = ann.StringID(row.ID.String()) }
	for i := range r.Rows {
		quote(&r.Rows[i])
	}
	for _, row := range []*ann.Row{&r.Standing.Row, &r.Estimate.Row, &r.Gap.Before, &r.Gap.After} {
		quote(row)
	}
}
