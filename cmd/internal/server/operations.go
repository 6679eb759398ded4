package server

import (
	"math"

	"github.com/rankseek/rankseek/ann"
)

// An operation is a query command: how its fields become a request, and its result an answer.
type operation struct {
	name, summary          string
	params                 func() params
	answer                 func(*ann.Result, summary) any
	columns                []column // of its answer as an Arrow stream
	response, bulkResponse any
}

// params are the JSON fields of one operation.
type params interface {
	common() *order
	request() (ann.Request, error)
}

var operations = []operation{
	define[atParams]("at", "The rows at given ranks or quantiles", rowsOf, rowColumns),
	define[pageParams]("page", "A window of the order", rowsOf, rowColumns),
	define[bandParams]("band", "The rows whose scores lie between two values", bandOf, rowColumns),
	define[countParams]("count", "How many rows have a score between two values", countOf, countColumns),
	define[rankParams]("rank", "Where a known row stands", rankOf, rankColumns),
	define[aroundParams]("around", "The rows centred on a rank (the conformal set)", rowsOf, rowColumns),
	define[estimateParams]("estimate", "A row near a rank, from the sample alone", estimateOf, estimateColumns),
	define[gapParams]("gap", "The widest gap between neighbouring scores in a window", gapOf, gapColumns),
}

func define[T any, P interface {
	*T
	params
}, A any](name, about string, answer func(*ann.Result, summary) A, columns []column) operation {
	return operation{
		name: name, summary: about, columns: columns, response: *new(A), bulkResponse: many[A]{},
		params: func() params { return P(new(T)) },
		answer: func(r *ann.Result, s summary) any { return answer(r, s) },
	}
}

// order holds the fields that every operation has.
type order struct {
	Vector  vector   `json:"vector,omitempty" doc:"The query. Give one of vector, like and queries."`
	Like    *ann.ID  `json:"like,omitempty" doc:"A stored row to use as the query."`
	Queries []vector `json:"queries,omitempty" doc:"Many queries. The answer then has one entry of results for each."`

	Only         []ann.ID `json:"only,omitempty" doc:"Rank only these rows."`
	Exclude      []ann.ID `json:"exclude,omitempty" doc:"Rank all rows but these."`
	Snapshot     string   `json:"snapshot,omitempty" doc:"A token from an earlier answer: read the same state of the index."`
	Threads      int      `json:"threads,omitempty" minimum:"0" doc:"A pass uses the most that any of its queries asks for, within the server's limit."`
	Explain      bool     `json:"explain,omitempty" doc:"Report how many rows each stage settled."`
	IDsAsStrings bool     `json:"ids_as_strings,omitempty" doc:"Write integer ids as strings, for parsers that round numbers beyond 2^53."`
}

func (o *order) common() *order { return o }

type atParams struct {
	order
	Rank     oneOrMore[int]     `json:"rank,omitempty" doc:"From 1; -1 is the last row. Give this or quantile."`
	Quantile oneOrMore[float64] `json:"quantile,omitempty" doc:"p in [0, 1] is rank max(1, ceil(p n))."`
}

func (p *atParams) request() (ann.Request, error) {
	switch {
	case (len(p.Rank) == 0) == (len(p.Quantile) == 0):
		return ann.Request{}, badf(`give either "rank" or "quantile"`)
	case len(p.Rank) > 0:
		return ann.Request{Op: ann.OpAt, Ranks: p.Rank}, nil
	}
	return ann.Request{Op: ann.OpQuantile, Quantiles: p.Quantile}, nil
}

const defaultPageLimit = 10

type pageParams struct {
	order
	Offset int  `json:"offset,omitempty" minimum:"0" doc:"Rows to skip."`
	Limit  *int `json:"limit,omitempty" minimum:"0" doc:"Rows to return; 10 if absent."`
}

func (p *pageParams) request() (ann.Request, error) {
	return ann.Request{Op: ann.OpPage, Offset: p.Offset, Limit: valueOr(p.Limit, defaultPageLimit)}, nil
}

type countParams struct {
	order
	Min *float64 `json:"min,omitempty" doc:"The lowest score, included; unbounded if absent."`
	Max *float64 `json:"max,omitempty" doc:"The highest score, included; unbounded if absent."`
}

func (p *countParams) request() (ann.Request, error) {
	return ann.Request{Op: ann.OpCount, Min: valueOr(p.Min, math.Inf(-1)), Max: valueOr(p.Max, math.Inf(1))}, nil
}

type bandParams struct {
	countParams
	Offset int  `json:"offset,omitempty" minimum:"0" doc:"Rows of the band to skip."`
	Limit  *int `json:"limit,omitempty" minimum:"0" doc:"Rows to return; all if absent."`
}

func (p *bandParams) request() (ann.Request, error) {
	if valueOr(p.Limit, 0) < 0 {
		return ann.Request{}, badf(`"limit" is negative: leave it out to get the whole band`)
	}
	r, err := p.countParams.request()
	r.Op, r.Offset, r.Limit = ann.OpBand, p.Offset, valueOr(p.Limit, -1)
	return r, err
}

type rankParams struct {
	order
	ID  *ann.ID  `json:"id,omitempty" doc:"The row to find. Give this or ids."`
	IDs []ann.ID `json:"ids,omitempty" doc:"One row for each of queries."`
}

func (p *rankParams) request() (ann.Request, error) {
	if (p.ID == nil) == (p.IDs == nil) {
		return ann.Request{}, badf(`give either "id", or "ids" with one id for each query`)
	}
	return ann.Request{Op: ann.OpRank, ID: valueOr(p.ID, ann.ID{})}, nil
}

type aroundParams struct {
	order
	Rank  int     `json:"rank"`
	Kappa int     `json:"kappa,omitempty" minimum:"1" doc:"How many rows. Give this or eps."`
	Eps   float64 `json:"eps,omitempty" exclusiveMinimum:"0" maximum:"1" doc:"ceil(eps n) rows."`
}

func (p *aroundParams) request() (ann.Request, error) {
	if (p.Kappa == 0) == (p.Eps == 0) {
		return ann.Request{}, badf(`give either "kappa" or "eps", above 0`)
	}
	return ann.Request{Op: ann.OpAround, Rank: p.Rank, Kappa: p.Kappa, Eps: p.Eps}, needRank("rank", p.Rank)
}

type estimateParams struct {
	order
	Rank int `json:"rank"`
}

func (p *estimateParams) request() (ann.Request, error) {
	return ann.Request{Op: ann.OpEstimate, Rank: p.Rank}, needRank("rank", p.Rank)
}

type gapParams struct {
	order
	From int `json:"from" doc:"The first rank of the window."`
	To   int `json:"to" doc:"The last rank of the window."`
}

func (p *gapParams) request() (ann.Request, error) {
	if err := needRank("from", p.From); err != nil {
		return ann.Request{}, err
	}
	return ann.Request{Op: ann.OpGap, From: p.From, To: p.To}, needRank("to", p.To)
}

func needRank(field string, rank int) error {
	if rank == 0 {
		return badf("%q is missing or 0: ranks start at 1, and -1 is the last row", field)
	}
	return nil
}

func valueOr[T any](p *T, absent T) T {
	if p == nil {
		return absent
	}
	return *p
}
