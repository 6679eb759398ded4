package milvussdk

import (
	"context"
	"fmt"
	"math"
	"strings"
	"time"

	"github.com/milvus-io/milvus-sdk-go/v2/client"
	"github.com/milvus-io/milvus-sdk-go/v2/entity"
	"google.golang.org/grpc/status"

	"github.com/rankseek/rankseek/ann"
	"github.com/rankseek/rankseek/bench/internal/method"
	"github.com/rankseek/rankseek/internal/milvusconn"
)

// searchParams is an entity.SearchParam without the SDK's own range checks, so that refusals come from the server.
type searchParams map[string]any

func (p searchParams) Params() map[string]any       { return p }
func (p searchParams) AddRadius(radius float64)     { p["radius"] = radius }
func (p searchParams) AddRangeFilter(inner float64) { p["range_filter"] = inner }

type hits struct {
	rows   []int64
	scores []float32
}

func (c *collection) search(ctx context.Context, from, to int, expr string, params searchParams, offset, limit int) ([]hits, error) {
	var vectors []entity.Vector
	for query := from; query < to; query++ {
		vectors = append(vectors, entity.FloatVector(c.data.Query32(query)))
	}
	results, err := c.client.Search(ctx, c.name, nil, expr, nil, vectors, vectorField, entity.MetricType(milvusconn.MetricNames[c.data.Metric]),
		limit, params, client.WithOffset(int64(offset)), client.WithSearchQueryConsistencyLevel(entity.ClEventually))
	if err != nil {
		return nil, err
	}
	// The SDK returns no results at all when every one is empty.
	found := make([]hits, len(vectors))
	for i, result := range results {
		if keys, ok := result.IDs.(*entity.ColumnInt64); ok {
			found[i] = hits{keys.Data(), result.Scores}
		}
	}
	return found, nil
}

// byOffset asks for the row at a rank in one call.
type byOffset struct{ *collection }

func (c byOffset) Search(ctx context.Context, call method.Call) ([]method.Answer, time.Duration, error) {
	began := time.Now()
	found, err := c.search(ctx, call.From, call.To, "", c.kind.search(c.data.N, call.Rank), call.Rank-1, 1)
	took := time.Since(began)
	if _, transport := status.FromError(err); !transport && call.Rank > window && ctx.Err() == nil {
		return nil, 0, method.Refuse("Milvus refuses: %v", err)
	} else if err != nil {
		return nil, 0, err
	}
	answers := make([]method.Answer, len(found))
	for i, one := range found {
		if answers[i].Row = method.None; len(one.rows) > 0 {
			answers[i].Row = one.rows[0]
		}
	}
	return answers, took, nil
}

// maxEmptyRings is how many rings in a row may be empty, each twice as wide as the last, before the order has ended.
const maxEmptyRings = 20

// byRadius reaches a rank past the window as Milvus's own iterators do: a range search that starts at the last score
// seen, less the rows already seen at that score. Each ring is sized from the density of the one before, since Milvus
// collects all of a ring before it applies the limit.
func (c *collection) byRadius(ctx context.Context, query int, call method.Call) (method.Answer, error) {
	if call.Rank <= window {
		return method.Answer{}, method.Refuse("inside the window, a search with an offset is enough")
	}
	outward := -1.0
	if c.data.Metric == ann.L2 {
		outward = 1
	}
	var seen, empty int
	var last, width float64
	var ties []int64
	for empty < maxEmptyRings {
		limit := min(window, call.Rank-seen)
		params, expr := c.kind.search(c.data.N, seen+limit), ""
		if seen > 0 {
			// The two ends must differ in float32.
			width = max(width, math.Abs(last)*0x1p-20, 0x1p-40)
			params.AddRangeFilter(last)
			params.AddRadius(last + outward*width)
			expr = keyField + " not in " + strings.ReplaceAll(fmt.Sprint(ties), " ", ",")
		}
		found, err := c.search(ctx, query, query+1, expr, params, 0, limit)
		if err != nil {
			return method.Answer{}, err
		}
		page, size := found[0], len(found[0].rows)
		if size == 0 {
			empty, width = empty+1, 2*width
			continue
		}
		if seen, empty = seen+size, 0; seen >= call.Rank {
			return method.Answer{Row: page.rows[size-1]}, nil
		}
		end := page.scores[size-1]
		if float64(end) != last {
			ties = ties[:0]
		}
		for i, score := range page.scores {
			if score == end {
				ties = append(ties, page.rows[i])
			}
		}
		if last = float64(end); size < limit && width > 0 {
			width *= 2
		} else {
			// The outer half of this page predicts the next; a quarter more is the margin.
			width = 2.5 * math.Abs(last-float64(page.scores[size/2]))
		}
	}
	return method.Answer{Row: method.None}, nil
}
