package front

import (
	"context"
	"slices"

	"github.com/milvus-io/milvus-proto/go-api/v2/schemapb"

	"github.com/rankseek/rankseek/ann"
	"github.com/rankseek/rankseek/cmd/internal/milvus/mirror"
	"github.com/rankseek/rankseek/cmd/internal/milvus/remote"
)

// find returns a page for each vector, and for a server-side iterator also the step that it has taken.
func (f *Front) find(ctx context.Context, view *mirror.View, s *search, vectors [][]float32) ([][]ann.Row, *iteratorStep, error) {
	filter, err := s.filter(ctx, view)
	if err != nil {
		return nil, nil, err
	}
	queries := make([]ann.Query, len(vectors))
	for i, vector := range vectors {
		queries[i] = ann.Query{Vector: vector, Filter: filter, Threads: f.config.Threads}
	}
	if s.iterator == nil {
		pages, err := s.pages(ctx, view, s.offset, s.limit, queries...)
		return pages, nil, err
	}
	step, err := f.iterators.next(ctx, view, s, queries[0])
	if err != nil {
		return nil, nil, err
	}
	return [][]ann.Row{step.rows}, step, nil
}

// pages returns a window of each query's order, within the search's range.
func (s *search) pages(ctx context.Context, view *mirror.View, offset, limit int, queries ...ann.Query) ([][]ann.Row, error) {
	pages := make([][]ann.Row, len(queries))
	request := ann.Request{Op: ann.OpPage, Offset: offset, Limit: min(limit, view.Len())}
	if s.radius != nil {
		request.Op = ann.OpBand
		request.Min, request.Max = band(view.Source.Metric, s.radius, s.inner)
	}
	if request.Min > request.Max || offset >= view.Len() {
		return pages, nil
	}
	requests := make([]ann.Request, len(queries))
	for i, query := range queries {
		request.Query = query
		requests[i] = request
	}
	results, err := view.Batch(ctx, requests)
	if err != nil {
		return nil, err
	}
	for i, result := range results {
		if pages[i] = result.Rows; result.Err != nil {
			return nil, result.Err
		}
	}
	return pages, nil
}

func (s *search) results(source remote.Source, pages [][]ann.Row) (*schemapb.SearchResultData, []ann.ID) {
	data := &schemapb.SearchResultData{NumQueries: int64(len(pages))}
	var ids []ann.ID
	for _, page := range pages {
		data.Topks = append(data.Topks, int64(len(page)))
		for _, row := range page {
			ids = append(ids, row.ID)
			data.Scores = append(data.Scores, rounded(reported(source.Metric, row.Score), s.decimals))
		}
	}
	data.TopK, data.Ids = slices.Max(data.Topks), source.Key.Encode(ids)
	return data, ids
}
