package front

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"sync"
	"time"

	"github.com/milvus-io/milvus-proto/go-api/v2/commonpb"
	"github.com/milvus-io/milvus-proto/go-api/v2/milvuspb"
	"google.golang.org/grpc/metadata"
	"google.golang.org/grpc/status"

	"github.com/rankseek/rankseek/ann"
	"github.com/rankseek/rankseek/cmd/internal/milvus/mirror"
	"github.com/rankseek/rankseek/cmd/internal/milvus/remote"
	"github.com/rankseek/rankseek/internal/milvusconn"
)

const (
	// outcomeHeader tells the caller "answered", or why the search was forwarded.
	outcomeHeader = "rankseek-outcome"
	// maxAttempts bounds how often a search starts again because a hit was deleted behind the mirror's back.
	maxAttempts = 4
	// eagerHits is the largest search that begins before Milvus has admitted the caller.
	eagerHits = 1000

	primaryFieldName = 13 // SearchResultData
)

var errRowsGone = errors.New("rows of the result were deleted in Milvus")

// search answers from the mirror if it can do so faithfully, and otherwise forwards.
func (f *Front) search(ctx context.Context, c *call) ([]byte, error) {
	began := time.Now()
	var request milvuspb.SearchRequest
	if remote.Unmarshal(c.body, &request) != nil || !f.inDatabase(c, request.GetDbName()) {
		return f.forward(ctx, c)
	}
	// Asking each time is what notices a moved alias, or a collection dropped and made again.
	name := request.GetCollectionName()
	describe := sync.OnceValues(func() (remote.Collection, error) { return f.conn.Describe(ctx, name) })
	go describe() //nolint:errcheck // the call below gets the result
	early := f.answerEarly(ctx, c, &request)
	collection, err := describe()
	mirrors := f.following(name, collection.Name)
	if len(mirrors) == 0 && !errors.Is(err, milvusconn.ErrUnavailable) {
		return f.forward(ctx, c)
	}
	var response []byte
	switch {
	case err != nil:
	case early != nil && early.source.IsOf(collection) && len(early.source.Vectors) == len(collection.Vectors) && !rowSecurity(collection):
		response, err = early.response, early.err
	default:
		response, err = f.answer(ctx, c, &request, collection, mirrors[0])
	}
	why, expected := errors.AsType[reason](err)
	switch {
	case err == nil:
		f.finish(c, mirrors[0], "answered", began)
		return response, nil
	case ctx.Err() != nil:
		return nil, status.FromContextError(ctx.Err()).Err()
	case errors.Is(err, milvusconn.ErrUnavailable):
		return nil, unavailable(err)
	case errors.Is(err, ann.ErrDamaged):
		mirrors[0].Discard()
	}
	if !expected {
		why = reasonMirror
		if _, refusal := errors.AsType[*milvusconn.Refusal](err); !refusal && !errors.Is(err, milvusconn.ErrNoCollection) && !errors.Is(err, errIteratorLost) {
			f.config.Logger.Warn("the mirror could not answer a search", "collection", mirrors[0].Name(), "error", err)
		}
	}
	if why != reasonRefused && isOurIterator(&request) {
		// Milvus cannot continue an order that it did not begin. Only a lost token is explained, since the caller
		// may not have been checked yet.
		if !errors.Is(err, errIteratorLost) {
			err = errors.New("the mirror cannot continue this iterator now")
		}
		return failure(err)
	}
	defer f.finish(c, mirrors[0], "forwarded_"+string(why), began)
	return f.forward(ctx, c)
}

// An earlyAnswer holds only if the collection turns out to be the one that the source came from.
type earlyAnswer struct {
	source   remote.Source
	response []byte
	err      error
}

// answerEarly answers while Milvus is still describing the collection, on the guess that it has not changed.
// It returns nil if there is nothing to guess from, and for a server-side iterator, whose step cannot be undone.
func (f *Front) answerEarly(ctx context.Context, c *call, request *milvuspb.SearchRequest) *earlyAnswer {
	mirrors := f.following(request.GetCollectionName())
	if len(mirrors) == 0 || remote.Pairs(request.GetSearchParams())[iteratorFlag] != "" {
		return nil
	}
	early := &earlyAnswer{source: mirrors[0].Source()}
	if early.source.Name == "" {
		return nil
	}
	early.response, early.err = f.answer(ctx, c, request, early.source.Collection, mirrors[0])
	return early
}

func (f *Front) finish(c *call, m *mirror.Mirror, outcome string, began time.Time) {
	_ = c.stream.SetHeader(metadata.Pairs(outcomeHeader, outcome)) // fails only if the caller has gone
	f.metrics.searches.WithLabelValues(m.Name(), outcome).Observe(time.Since(began).Seconds())
}

func failure(err error) ([]byte, error) {
	const unexpected = 65535
	return remote.Marshal(&milvuspb.SearchResults{Status: &commonpb.Status{
		ErrorCode: commonpb.ErrorCode_UnexpectedError, // the Go SDK reads nothing else
		Code:      unexpected,
		Reason:    "rankseek: " + err.Error(),
	}})
}

func (f *Front) answer(ctx context.Context, c *call, request *milvuspb.SearchRequest, collection remote.Collection, m *mirror.Mirror) ([]byte, error) {
	s, err := parseSearch(request)
	switch {
	case err != nil:
		return nil, err
	case rowSecurity(collection):
		return nil, reasonOption
	case s.limit <= f.config.ForwardWithin-s.offset && !s.iterating:
		return nil, reasonShallow
	}
	if id, ok := remote.Pairs(s.GetSearchParams())["collection_id"]; ok && id != fmt.Sprint(collection.ID) {
		return nil, reasonInvalid // an iterator of a collection that has since been replaced
	}
	for attempt := 1; ; attempt++ {
		response, err := f.answerOnce(ctx, c, s, collection, m)
		if !errors.Is(err, errRowsGone) || attempt == maxAttempts {
			return response, err
		}
		if attempt == 2 {
			m.Invalidate() // more than a stray delete
		}
	}
}

func (f *Front) answerOnce(ctx context.Context, c *call, s *search, collection remote.Collection, m *mirror.Mirror) ([]byte, error) {
	view, err := m.View(ctx, collection)
	if err != nil {
		return nil, err
	}
	defer view.Close()
	source := view.Source
	vectors, err := s.vectors(source)
	hits := min(s.limit, view.Len()) * len(vectors)
	switch {
	case err != nil:
		return nil, err
	case emptyRange(source.Metric, s.radius, s.inner), s.iterator != nil && len(vectors) > 1:
		return nil, reasonInvalid
	case hits > maxHits:
		return nil, reasonSize
	}

	ctx, stop := context.WithCancel(ctx)
	defer stop()
	admission := f.admitMeanwhile(ctx, stop, c, s, source)
	// Work that uses the front's own credentials, or much memory, is not begun for a stranger.
	if s.GetDsl() != "" || len(s.GetPartitionNames()) > 0 || hits > eagerHits {
		if err := admission.wait(); err != nil {
			return nil, err
		}
	}
	pages, step, err := f.find(ctx, view, s, vectors)
	if err := cmp.Or(admission.wait(), err); err != nil {
		return nil, err
	}

	data, ids := s.results(source, pages)
	// Clients label the key by this name if the server sends it, and "id" otherwise.
	if results := admission.response.GetResults(); results != nil && remote.Fields(results.XXX_unrecognized)[primaryFieldName] != nil {
		data.XXX_unrecognized = remote.AppendField(nil, primaryFieldName, []byte(source.Key.Name))
	}
	if len(s.GetOutputFields()) > 0 && len(ids) > 0 {
		output, err := f.conn.Output(ctx, source, view.At, ids, s.GetOutputFields())
		if err != nil {
			return nil, err
		}
		if len(output.Missing) > 0 {
			m.Touch(output.Missing)
			return nil, errRowsGone
		}
		data.FieldsData, data.OutputFields = output.Columns, output.Names
	}
	response := &milvuspb.SearchResults{Status: &commonpb.Status{}, Results: data, CollectionName: source.Name}
	if step != nil {
		f.iterators.commit(step, data)
	}
	if s.iterating {
		response.XXX_unrecognized = sessionTime(view.At)
	}
	return remote.Marshal(response)
}
