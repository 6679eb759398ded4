package front

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/milvus-io/milvus-proto/go-api/v2/milvuspb"
	"google.golang.org/grpc/metadata"
	"google.golang.org/grpc/status"

	"github.com/rankseek/rankseek/ann"
	"github.com/rankseek/rankseek/cmd/internal/milvus/mirror"
	"github.com/rankseek/rankseek/cmd/internal/milvus/remote"
	"github.com/rankseek/rankseek/internal/milvusconn"
)

// outcomeHeader tells the caller "answered", or why the search was forwarded.
const outcomeHeader = "rankseek-outcome"

var errNotMirrored = errors.New("the front does not mirror this collection")

// search answers from the mirror if it can do so faithfully, and otherwise forwards.
func (f *Front) search(ctx context.Context, c *call) ([]byte, error) {
	began := time.Now()
	var request milvuspb.SearchRequest
	var m *mirror.Mirror
	if remote.Unmarshal(c.body, &request) == nil && f.inDatabase(c, request.GetDbName()) {
		m = f.resolve(ctx, c, request.GetCollectionName())
	}
	if m == nil {
		response, err := f.forward(ctx, c)
		return explain(response, errNotMirrored), err
	}
	// What the front mirrors is not for a stranger to see, so the header waits for Milvus's word on the caller.
	finish := func(outcome string, refusal error) {
		if !stranger(refusal) {
			_ = c.stream.SetHeader(metadata.Pairs(outcomeHeader, outcome)) // fails only if the caller has gone
		}
		f.metrics.searches.WithLabelValues(m.Name(), outcome).Observe(time.Since(began).Seconds())
	}

	response, err := f.answer(ctx, c, &request, m)
	why := reasonFor(err)
	switch _, refusal := errors.AsType[*milvusconn.Refusal](err); {
	case err == nil:
		finish("answered", nil)
		return response, nil
	case ctx.Err() != nil:
		return nil, status.FromContextError(ctx.Err()).Err()
	case errors.Is(err, milvusconn.ErrUnavailable):
		return nil, unavailable(err)
	case errors.Is(err, ann.ErrDamaged):
		m.Discard()
	case why == reasonMirror && !refusal && !errors.Is(err, errSessionLost):
		f.config.Logger.Warn("the mirror could not answer a search", "collection", m.Name(), "error", err)
	}
	// Milvus cannot continue an order that it did not begin. A stranger still goes there, to be refused in its words.
	if continuesOurs(&request) && (c.admitted || why == reasonRefused && !stranger(err)) {
		return failure(err)
	}
	response, forwardErr := f.forward(ctx, c)
	refusal := milvusconn.Check(statusOf(response))
	if forwardErr != nil {
		refusal = f.conn.Explain(forwardErr)
	}
	finish("forwarded_"+string(why), refusal)
	return explain(response, err), forwardErr
}

// resolve returns the mirror of the collection that a name leads to, if there is one. Any name may be an alias.
func (f *Front) resolve(ctx context.Context, c *call, name string) *mirror.Mirror {
	mirrors := f.following(name)
	if len(mirrors) == 0 {
		collection, _ := f.asCaller(c.md).Describe(ctx, name) // Milvus repeats any refusal when the call is forwarded
		mirrors = f.following(collection.Name)
	}
	if len(mirrors) == 0 {
		return nil
	}
	return mirrors[0]
}

func (f *Front) answer(ctx context.Context, c *call, request *milvuspb.SearchRequest, m *mirror.Mirror) ([]byte, error) {
	s, err := parseSearch(request)
	if err != nil {
		return nil, err
	}
	if s.limit <= f.config.ForwardWithin-s.offset && !s.iterating {
		return nil, reasonShallow.because("it is within --forward-within")
	}
	view, err := m.View(s.rows.Partitions)
	if err == nil {
		defer view.Close()
	} else if !s.stranded() && (errors.Is(err, mirror.ErrIrregular) || m.Busy()) {
		return nil, err // with no probe, which a quota would count
	}

	// The mirror ranks while Milvus decides on the caller. A refusal stops it.
	var a *admission
	admitted := make(chan error, 1)
	meanwhile, stop := context.WithCancel(ctx)
	defer stop()
	go func() {
		var err error
		if a, err = f.admit(ctx, f.asCaller(c.md), s, m); err != nil {
			stop()
		}
		admitted <- err
	}()
	early := f.rankEarly(meanwhile, s, view)
	if err := <-admitted; err != nil {
		return nil, err
	}
	c.admitted = true
	if id, ok := s.params["collection_id"]; ok && id != fmt.Sprint(a.collection.ID) {
		return nil, reasonInvalid.because("the collection has been replaced since the iterator began")
	}
	if s.iterating {
		return f.iterate(ctx, a, s, m)
	}
	return f.answerLive(ctx, a, s, m, early)
}
