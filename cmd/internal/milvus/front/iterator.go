package front

import (
	"context"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/milvus-io/milvus-proto/go-api/v2/milvuspb"
	"google.golang.org/protobuf/encoding/protowire"

	"github.com/rankseek/rankseek/cmd/internal/milvus/mirror"
	"github.com/rankseek/rankseek/cmd/internal/milvus/remote"
	"github.com/rankseek/rankseek/internal/milvusconn"
)

// Clients have two kinds of iterator. A client-side one makes range searches, each from the last score that it has seen.
// A server-side one sends back a token and a float32 "bound" that it does not look into. Milvus puts the last score
// there, and so loses the rows that tie with it. The front puts the offset there, in the float's bits. Since a session's
// order never changes, a request then says in full which page it wants, however often it is sent.
const (
	iteratorFlag  = "search_iter_v2"
	iteratorBatch = "search_iter_batch_size"
	iteratorBound = "search_iter_last_bound"
	iteratorToken = "search_iter_id"

	tokenPrefix = "rankseek-"
	firstBound  = 0x00800000 // the least normal float32, after which come more finite ones than an index has rows
)

// sessionOf returns the timestamp that a request is pinned to. The Node SDK sends it only among the parameters.
func sessionOf(request *milvuspb.SearchRequest) milvusconn.Timestamp {
	params := remote.Pairs(request.GetSearchParams())
	text, ours := strings.CutPrefix(params[iteratorToken], tokenPrefix)
	if !ours {
		text = params["guarantee_timestamp"]
	}
	if id, _ := strconv.ParseUint(text, 10, 64); id != 0 {
		return milvusconn.Timestamp(id)
	}
	return milvusconn.Timestamp(request.GetGuaranteeTimestamp())
}

// continuesOurs reports whether a request is a later page of an iterator that the front began.
func continuesOurs(request *milvuspb.SearchRequest) bool {
	params := remote.Pairs(request.GetSearchParams())
	return (params["iterator"] != "" || params[iteratorFlag] != "") && isSession(sessionOf(request))
}

// continuesTheirs reports whether a search is a later page of an iterator that Milvus began.
func (s *search) continuesTheirs(key remote.Key) bool {
	const lastLevel = 2 // smaller timestamps stand for consistency levels
	_, excluded := s.selection(key)
	return s.params[iteratorToken] != "" || s.params[iteratorBound] != "" ||
		sessionOf(s.SearchRequest) > lastLevel && (s.serverSide || s.radius != nil && len(excluded) > 0)
}

func (f *Front) iterate(ctx context.Context, a *admission, s *search, m *mirror.Mirror) ([]byte, error) {
	session, err := f.session(ctx, a, s, m)
	if err != nil {
		return nil, err
	}
	defer f.sessions.release(session)
	if text := s.params[iteratorBound]; text != "" {
		bound, err := strconv.ParseFloat(text, 32)
		if s.offset = int(math.Float32bits(float32(bound))) - firstBound; err != nil || s.offset < 0 {
			return nil, reasonInvalid.because("its %s is not one that the front gave", iteratorBound)
		}
	}
	at := f.demand(ctx, a, s)
	at.strong = at.strong && !continuesOurs(s.SearchRequest)

	// The snapshot cannot be mended, so a hit that Milvus does not vouch for is left out. An empty page would end the loop
	// of the client.
	var r *ranking
	for more := true; more; {
		if r, err = f.rank(ctx, a, s, session.view, at, session); err != nil {
			return nil, err
		}
		s.offset += len(r.pages[0])
		stale, err := f.vouch(ctx, a, s, r, at)
		if err != nil {
			return nil, err
		}
		gone := remote.Set(stale)
		for i := range r.pages {
			r.pages[i] = slices.DeleteFunc(r.pages[i], func(h hit) bool { return gone[h.id] })
		}
		more = len(stale) > 0 && len(r.pages) == 1 && len(r.pages[0]) == 0
	}
	results, err := r.results(a, s)
	if err != nil {
		return nil, err
	}
	const sessionField, iteratorField, tokenField, boundField = 4, 11, 1, 2
	results.XXX_unrecognized = protowire.AppendVarint(protowire.AppendTag(nil, sessionField, protowire.VarintType), uint64(session.id))
	if data := results.GetResults(); s.serverSide {
		state := remote.AppendField(nil, tokenField, strconv.AppendUint([]byte(tokenPrefix), uint64(session.id), 10))
		state = protowire.AppendFixed32(protowire.AppendTag(state, boundField, protowire.Fixed32Type), uint32(firstBound+s.offset))
		data.XXX_unrecognized = remote.AppendField(data.XXX_unrecognized, iteratorField, state)
	}
	return remote.Marshal(results)
}

func (f *Front) session(ctx context.Context, a *admission, s *search, m *mirror.Mirror) (*session, error) {
	if continuesOurs(s.SearchRequest) {
		session, err := f.sessions.resume(m, sessionOf(s.SearchRequest))
		if err == nil && (session.view.Source.Name != a.collection.Name || session.view.Source.ID != a.collection.ID) {
			f.sessions.release(session)
			return nil, reasonInvalid.because("the collection has been replaced since the iterator began")
		}
		return session, err
	}
	if s.continuesTheirs(a.collection.Key) {
		return nil, reasonOption.because("Milvus began this iterator")
	}
	view, err := f.view(ctx, a, s, m)
	if err != nil {
		return nil, err
	}
	return f.sessions.begin(m, view), nil
}
