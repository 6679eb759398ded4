package front

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"github.com/milvus-io/milvus-proto/go-api/v2/schemapb"

	"github.com/rankseek/rankseek/ann"
	"github.com/rankseek/rankseek/cmd/internal/milvus/mirror"
	"github.com/rankseek/rankseek/cmd/internal/milvus/remote"
)

// Milvus lets an insert repeat a key. A search then gives the key once, at the best of those of its rows that pass the
// filter and lie in the partitions, but no query can read each of those rows. So the mirror leaves such keys out, Milvus
// searches among them alone, and the two orders are merged.

const maxIrregularHits = 1 << 18 // over all of a search's vectors

// irregularHits is what Milvus found among the irregular keys.
type irregularHits struct {
	orders [][]hit                    // for each vector
	data   *schemapb.SearchResultData // if it has the output fields
	places []remote.Place             // of its rows, once it is in a table
}

func (f *Front) irregularHits(ctx context.Context, a *admission, s *search, view *mirror.View, at readTime, session *session) (*irregularHits, error) {
	if len(view.Irregular) == 0 {
		return nil, nil
	}
	rows, _ := s.selection(view.Source.Key)
	if session == nil {
		// With a vector among its output fields, Milvus reads them again by key alone, from any of the key's rows.
		return f.searchIrregular(ctx, a, s, view, at, rows, !view.Source.HasVector(s.GetOutputFields()))
	}
	identity := rows.Identity() + string(s.GetPlaceholderGroup())
	if found, ok := session.irregular.Load(identity); ok {
		return found.(*irregularHits), nil
	}
	found, err := f.searchIrregular(ctx, a, s, view, at, rows, false)
	if err == nil {
		session.irregular.Store(identity, found)
	}
	return found, err
}

func (f *Front) searchIrregular(ctx context.Context, a *admission, s *search, view *mirror.View, when readTime,
	rows remote.Selection, withFields bool,
) (*irregularHits, error) {
	source := view.Source
	at, err := when.of(view, len(view.Ahead(view.Irregular)) > 0)
	if err != nil {
		return nil, err
	}
	missing, err := f.conn.Missing(ctx, source.Collection, at, rows, view.Irregular)
	keys := remote.Without(view.Irregular, missing)
	if err != nil || len(keys) == 0 {
		return nil, err
	}
	// A segment fills its limit with rows before their keys are made distinct.
	rows = rows.And(source.Key.In(keys))
	copies, err := f.conn.Count(ctx, source.Name, at, rows)
	if err != nil {
		return nil, err
	}
	if copies > window || copies*max(s.GetNq(), 1) > maxIrregularHits {
		return nil, reasonIrregular.because("%d of its rows have keys that repeat", copies)
	}
	var fields []string
	if withFields {
		fields = s.GetOutputFields()
	}
	response, err := s.put(ctx, a.caller, source, at, rows, max(int(copies), 1), fields, widest(int(copies)))
	if err != nil {
		return nil, err
	}
	data := response.GetResults()
	found, ids := &irregularHits{}, remote.IDs(data.GetIds())
	if len(fields) > 0 {
		found.data = data
	}
	for i, count := range data.GetTopks() {
		first := i * len(keys)
		if int(count) != len(keys) || first+len(keys) > min(len(ids), len(data.GetScores())) {
			break
		}
		order := make([]hit, len(keys))
		for j := range order {
			order[j] = hit{ids[first+j], data.GetScores()[first+j], first + j + 1}
		}
		slices.SortFunc(order, func(a, b hit) int {
			return cmp.Or(compareScores(source.Metric, a.score, b.score), a.id.Compare(b.id))
		})
		found.orders = append(found.orders, order)
	}
	if vectors, _ := s.vectors(source); len(found.orders) != len(vectors) {
		return nil, reasonIrregular.because("Milvus's own index did not find each of the %d keys that repeat", len(keys))
	}
	return found, nil
}

// widest returns index parameters under which an approximate index is to find every one of some rows.
func widest(rows int) string {
	return fmt.Sprintf(`{"nprobe":65536,"ef":%d,"search_list":%[1]d}`, rows+64)
}

// most returns the length of the longest order.
func (h *irregularHits) most() int {
	if h == nil {
		return 0
	}
	return len(h.orders[0])
}

func (h *irregularHits) hasFields(of hit) bool { return of.row > 0 && h.data != nil }

// within returns a vector's order, less what the search's range and its list of keys leave out.
func (h *irregularHits) within(s *search, source remote.Source, vector int) []hit {
	_, list := s.selection(source.Key)
	excluded := remote.Set(list)
	return slices.DeleteFunc(slices.Clone(h.orders[vector]), func(h hit) bool {
		return excluded[h.id] || s.radius != nil && !better(source.Metric, h.score, *s.radius) ||
			s.inner != nil && better(source.Metric, h.score, *s.inner)
	})
}

// merge joins two orders. On equal scores the mirror's rows come first, so that every window agrees.
func merge(metric ann.Metric, ours, theirs []hit) []hit {
	merged := slices.Concat(ours, theirs)
	slices.SortStableFunc(merged, func(a, b hit) int { return compareScores(metric, a.score, b.score) })
	return merged
}
