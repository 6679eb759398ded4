package front

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/milvus-io/milvus-proto/go-api/v2/milvuspb"
	"github.com/milvus-io/milvus-proto/go-api/v2/schemapb"
	"google.golang.org/protobuf/encoding/protowire"

	"github.com/rankseek/rankseek/ann"
	"github.com/rankseek/rankseek/cmd/internal/milvus/mirror"
	"github.com/rankseek/rankseek/cmd/internal/milvus/remote"
	"github.com/rankseek/rankseek/internal/milvusconn"
)

// The search parameters of the server-side iterator.
const (
	iteratorFlag   = "search_iter_v2"
	iteratorBatch  = "search_iter_batch_size"
	iteratorBound  = "search_iter_last_bound"
	iteratorToken  = "search_iter_id"
	iteratorCursor = "search_iter_cursor"
)

const (
	tokenPrefix  = "rankseek-"
	maxIterators = 1 << 14 // places remembered for clients that send no cursor; beyond it the older half is forgotten
)

var errIteratorLost = errors.New("this iterator's place is no longer known, perhaps after a restart: start a new one")

// iterators continues server-side iterators. Milvus resumes after a float32 score, and so loses the rows that tie
// with the last of a page. The front resumes after a row: its exact score and its key. Newer clients carry that place
// as a cursor. For those that send back only the token and the score, the front remembers it.
type iterators struct {
	mu            sync.Mutex
	recent, older map[string]remembered
}

// remembered holds where the last page began, in case it is asked for again, and where it ended. A zero Row is the start.
type remembered struct{ from, to ann.Row }

type iteratorStep struct {
	token string
	remembered
	rows  []ann.Row
	bound float32
}

func isOurIterator(request *milvuspb.SearchRequest) bool {
	return strings.HasPrefix(remote.Pairs(request.GetSearchParams())[iteratorToken], tokenPrefix)
}

func (its *iterators) next(ctx context.Context, view *mirror.View, s *search, query ann.Query) (*iteratorStep, error) {
	step := &iteratorStep{token: s.iterator[iteratorToken]}
	var err error
	switch {
	case step.token == "" && s.iterator[iteratorBound] == "":
		step.token = tokenPrefix + rand.Text()
	case !strings.HasPrefix(step.token, tokenPrefix):
		return nil, reasonOption // Milvus began it
	case s.iterator[iteratorCursor] != "":
		step.from, err = parseCursor(s.iterator[iteratorCursor], view.Source.Key.IsString)
	default:
		step.from, err = its.recall(step.token, s.iterator[iteratorBound], view.Source.Metric)
	}
	if err != nil {
		return nil, err
	}
	if step.rows, err = s.after(ctx, view, query, step.from); err != nil {
		return nil, err
	}
	if step.to = step.from; len(step.rows) > 0 {
		step.to = step.rows[len(step.rows)-1]
	}
	step.bound = reported(view.Source.Metric, step.to.Score)
	return step, nil
}

// after returns the rows that follow one in the order, whether or not that row is still there. Their ranks count
// from the start of the search's range.
func (s *search) after(ctx context.Context, view *mirror.View, query ann.Query, last ann.Row) ([]ann.Row, error) {
	page := func(offset, limit int) ([]ann.Row, error) {
		pages, err := s.pages(ctx, view, offset, limit, query)
		if err != nil {
			return nil, err
		}
		for i := range pages[0] {
			pages[0][i].Rank = offset + i + 1
		}
		return pages[0], nil
	}
	limit := min(s.limit, view.Len())
	if last.Rank == 0 {
		return page(0, limit)
	}
	rows, err := page(last.Rank-1, limit+1)
	if err != nil {
		return nil, err
	}
	if len(rows) > 0 && rows[0] == last {
		return rows[1:], nil
	}

	// Writes have moved it. Count the rows up to its score, less those of its ties that have a larger key.
	low, high := band(view.Source.Metric, s.radius, s.inner)
	if view.Source.Metric.Descending() {
		low = last.Score
	} else {
		high = last.Score
	}
	if low > high {
		return nil, errIteratorLost
	}
	upTo, err := view.Count(ctx, query, low, high)
	if err != nil {
		return nil, err
	}
	ties, err := view.Band(ctx, query, last.Score, last.Score, 0, -1)
	if err != nil {
		return nil, err
	}
	later := slices.DeleteFunc(ties, func(row ann.Row) bool { return row.ID.Compare(last.ID) <= 0 })
	return page(upTo-len(later), limit)
}

func (its *iterators) recall(token, bound string, metric ann.Metric) (ann.Row, error) {
	its.mu.Lock()
	defer its.mu.Unlock()
	place, ok := its.recent[token]
	if !ok {
		place, ok = its.older[token]
	}
	if score, err := strconv.ParseFloat(bound, 32); ok && err == nil {
		for _, row := range []ann.Row{place.to, place.from} {
			if reported(metric, row.Score) == float32(score) {
				return row, nil
			}
		}
	}
	return ann.Row{}, errIteratorLost
}

// commit remembers a page that is about to be sent, and adds the iterator's state to it.
func (its *iterators) commit(step *iteratorStep, data *schemapb.SearchResultData) {
	its.mu.Lock()
	if its.recent == nil || len(its.recent) >= maxIterators {
		its.older, its.recent = its.recent, map[string]remembered{}
	}
	its.recent[step.token] = step.remembered
	its.mu.Unlock()

	const resultsField, tokenField, boundField, cursorField = 11, 1, 2, 3 // SearchIteratorV2Results
	state := remote.AppendField(nil, tokenField, []byte(step.token))
	state = protowire.AppendFixed32(protowire.AppendTag(state, boundField, protowire.Fixed32Type), math.Float32bits(step.bound))
	state = remote.AppendField(state, cursorField, fmt.Appendf(nil, "%d %x %s", step.to.Rank, step.to.Score, step.to.ID))
	data.XXX_unrecognized = remote.AppendField(data.XXX_unrecognized, resultsField, state)
}

func parseCursor(cursor string, stringKeys bool) (ann.Row, error) {
	parts := strings.SplitN(cursor, " ", 3)
	if len(parts) != 3 {
		return ann.Row{}, errIteratorLost
	}
	rank, rankErr := strconv.Atoi(parts[0])
	score, scoreErr := strconv.ParseFloat(parts[1], 64)
	id, idErr := ann.ParseID(parts[2], stringKeys)
	if errors.Join(rankErr, scoreErr, idErr) != nil || rank < 0 || math.IsNaN(score) {
		return ann.Row{}, errIteratorLost
	}
	return ann.Row{Rank: rank, ID: id, Score: score}, nil
}

// sessionTime encodes SearchResults.session_ts, which iterators send back as their guarantee timestamp.
func sessionTime(at milvusconn.Timestamp) []byte {
	const field, logicalBits = 4, 18
	if at == 0 {
		at = milvusconn.Timestamp(time.Now().UnixMilli()) << logicalBits
	}
	return protowire.AppendVarint(protowire.AppendTag(nil, field, protowire.VarintType), uint64(at))
}
