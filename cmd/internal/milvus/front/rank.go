package front

import (
	"context"
	"slices"

	"github.com/milvus-io/milvus-proto/go-api/v2/commonpb"
	"github.com/milvus-io/milvus-proto/go-api/v2/milvuspb"
	"github.com/milvus-io/milvus-proto/go-api/v2/schemapb"

	"github.com/rankseek/rankseek/ann"
	"github.com/rankseek/rankseek/cmd/internal/milvus/mirror"
	"github.com/rankseek/rankseek/cmd/internal/milvus/remote"
)

const (
	eagerHits        = 1000 // the largest search that begins before Milvus has admitted the caller
	primaryFieldName = 13   // SearchResultData
)

// A ranking is a page of hits for each vector of a search.
type ranking struct {
	view      *mirror.View
	pages     [][]hit
	irregular *irregularHits // nil if the search meets no irregular key
	table     *remote.Table  // the output fields, once the hits are vouched for
}

type hit struct {
	id    ann.ID
	score float32 // as Milvus reports it
	row   int     // its place in the irregular hits' response, from 1; 0 for a row of the mirror
}

// rankEarly ranks a search that needs nothing from Milvus and little memory, and otherwise returns nil.
func (f *Front) rankEarly(ctx context.Context, s *search, view *mirror.View) *ranking {
	if view == nil || s.iterating || len(view.Irregular) > 0 {
		return nil
	}
	vectors, err := s.vectors(view.Source)
	if err != nil || s.limit > eagerHits/len(vectors) {
		return nil
	}
	filter, local := view.Local(s.rows)
	if !local {
		return nil
	}
	r := &ranking{view: view}
	if f.fill(ctx, r, s, vectors, filter) != nil {
		return nil // the next attempt meets the same error, and the caller has then been admitted
	}
	return r
}

// rank ranks a search for a caller who has been admitted. The session is nil except for an iterator.
func (f *Front) rank(ctx context.Context, a *admission, s *search, view *mirror.View, at readTime, session *session) (*ranking, error) {
	vectors, err := s.vectors(view.Source)
	if err != nil {
		return nil, err
	}
	if min(s.limit, view.Len()) > maxHits/len(vectors) {
		return nil, reasonSize.because("it asks for more than %d hits in all", maxHits)
	}
	if s.rows.IsAll() && s.radius == nil { // the number of hits is then known before they are ranked
		hits := max(min(s.limit, view.Len()-s.offset), 0) * len(vectors)
		if err := view.Source.Fits(s.GetOutputFields(), hits, f.config.MaxReply); err != nil {
			return nil, err
		}
	}
	rows, excluded := s.selection(view.Source.Key)
	filter, local := view.Local(rows)
	var undecided []ann.ID
	if local = local && !s.disputed; !local && session == nil {
		filter, undecided, err = view.Ask(ctx, rows)
	} else if !local {
		filter, err = view.Decide(ctx, rows)
	}
	if err != nil {
		return nil, err
	}
	r := &ranking{view: view}
	if r.irregular, err = f.irregularHits(ctx, a, s, view, at, session); err != nil {
		return nil, err
	}
	fill := func(filter *ann.Filter) error {
		if len(excluded) > 0 {
			filter = filter.Without(excluded...)
		}
		return f.fill(ctx, r, s, vectors, filter)
	}
	if err := fill(filter); err != nil {
		return nil, err
	}
	// Only a search that a fresh write could change waits for Milvus to judge that write.
	if matter, err := f.matter(ctx, r, s, vectors, undecided); err != nil || !matter {
		return r, err
	}
	if filter, err = view.Decide(ctx, rows); err != nil {
		return nil, err
	}
	return r, fill(filter)
}

// matter reports whether any of some keys would be on or before one of the pages, if the filter kept it.
func (f *Front) matter(ctx context.Context, r *ranking, s *search, vectors [][]float32, keys []ann.ID) (bool, error) {
	if len(keys) == 0 {
		return false, nil
	}
	best, err := f.pages(ctx, r.view, s, vectors, ann.Only(keys...), 0, 1)
	if err != nil {
		return false, err
	}
	for i, page := range r.pages {
		if len(best[i]) > 0 && (len(page) < s.limit || !better(r.view.Source.Metric, page[len(page)-1].score, best[i][0].score)) {
			return true, nil
		}
	}
	return false, nil
}

// fill sets the pages. Each irregular hit may move the mirror's rows back by one, so those are read from that much earlier.
func (f *Front) fill(ctx context.Context, r *ranking, s *search, vectors [][]float32, filter *ann.Filter) (err error) {
	limit, lead := min(s.limit, r.view.Len()), min(s.offset, r.irregular.most())
	if r.pages, err = f.pages(ctx, r.view, s, vectors, filter, s.offset-lead, lead+limit); err != nil || r.irregular == nil {
		return err
	}
	for i, page := range r.pages {
		page = merge(r.view.Source.Metric, page, r.irregular.within(s, r.view.Source, i))
		r.pages[i] = page[min(lead, len(page)):min(lead+limit, len(page))]
	}
	return nil
}

// pages returns a window of each vector's order, within the search's range.
func (f *Front) pages(ctx context.Context, view *mirror.View, s *search, vectors [][]float32, filter *ann.Filter, offset, limit int) ([][]hit, error) {
	metric := view.Source.Metric
	pages := make([][]hit, len(vectors))
	request := ann.Request{Op: ann.OpPage, Offset: offset, Limit: limit}
	if s.radius != nil {
		request.Op = ann.OpBand
		request.Min, request.Max = band(metric, s.radius, s.inner)
	}
	if request.Min > request.Max || offset >= view.Len() {
		return pages, nil
	}
	requests := make([]ann.Request, len(vectors))
	for i, vector := range vectors {
		request.Query = ann.Query{Vector: vector, Filter: filter, Threads: f.config.Threads}
		requests[i] = request
	}
	results, err := view.Batch(ctx, requests)
	if err != nil {
		return nil, err
	}
	for i, result := range results {
		if result.Err != nil {
			return nil, result.Err
		}
		pages[i] = make([]hit, len(result.Rows))
		for j, row := range result.Rows {
			pages[i][j] = hit{id: row.ID, score: reported(metric, row.Score)}
		}
	}
	return pages, nil
}

func (r *ranking) results(a *admission, s *search) (*milvuspb.SearchResults, error) {
	source := r.view.Source
	data := &schemapb.SearchResultData{NumQueries: int64(len(r.pages))}
	var ids []ann.ID
	var places []remote.Place
	for _, page := range r.pages {
		data.Topks = append(data.Topks, int64(len(page)))
		for _, hit := range page {
			ids, data.Scores = append(ids, hit.id), append(data.Scores, rounded(hit.score, s.decimals))
			if r.irregular.hasFields(hit) {
				places = append(places, r.irregular.places[hit.row-1])
			} else if r.table != nil {
				places = append(places, r.table.Place(hit.id))
			}
		}
	}
	data.TopK, data.Ids = slices.Max(data.Topks), source.Key.Encode(ids)
	// Clients label the key by this name if the server sends it, and "id" otherwise.
	if a.namesKey {
		data.XXX_unrecognized = remote.AppendField(nil, primaryFieldName, []byte(source.Key.Name))
	}
	var err error
	if r.table != nil {
		data.FieldsData, data.OutputFields, err = r.table.Gather(places)
	}
	return &milvuspb.SearchResults{Status: &commonpb.Status{}, Results: data, CollectionName: source.Name}, err
}
