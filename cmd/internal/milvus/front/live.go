package front

import (
	"context"
	"errors"
	"sync"

	"github.com/rankseek/rankseek/ann"
	"github.com/rankseek/rankseek/cmd/internal/milvus/mirror"
	"github.com/rankseek/rankseek/cmd/internal/milvus/remote"
	"github.com/rankseek/rankseek/internal/milvusconn"
)

// maxAttempts bounds how often a search starts again because a hit has changed behind the front's back.
const maxAttempts = 4

// answerLive answers from the present state. A hit that Milvus does not vouch for is read back, and the search repeated.
func (f *Front) answerLive(ctx context.Context, a *admission, s *search, m *mirror.Mirror, early *ranking) ([]byte, error) {
	var reread []ann.ID
	for attempt := 1; ; attempt++ {
		response, stale, err := f.attempt(ctx, a, s, m, early)
		switch early = nil; {
		case len(stale) == 0:
			return response, err
		case attempt == maxAttempts:
			return nil, reasonUnready.because("its hits keep changing behind the front")
		case s.rows.Expr != "" && !s.disputed && len(remote.Without(stale, reread)) == 0:
			s.disputed = true
		case attempt == maxAttempts-1: // more than a stray write
			err = m.Sweep(ctx, false, s.stranded())
		default:
			reread, err = stale, m.Reread(ctx, stale)
		}
		if err != nil {
			return nil, err
		}
	}
}

func (f *Front) attempt(ctx context.Context, a *admission, s *search, m *mirror.Mirror, r *ranking) (response []byte, stale []ann.ID, err error) {
	at := f.demand(ctx, a, s)
	if r == nil || !r.view.Current() || r.view.NeedsAudit(a.collection) {
		view, err := f.view(ctx, a, s, m)
		if err != nil {
			return nil, nil, err
		}
		defer view.Close()
		if r, err = f.rank(ctx, a, s, view, at, nil); err != nil {
			return nil, nil, err
		}
	}
	if stale, err = f.vouch(ctx, a, s, r, at); err != nil || len(stale) > 0 {
		return nil, stale, err
	}
	results, err := r.results(a, s)
	if err != nil {
		return nil, nil, err
	}
	response, err = remote.Marshal(results)
	return response, nil, err
}

// A readTime gives the time at which a search's reads of Milvus are made.
type readTime struct {
	strong bool
	now    func() (milvusconn.Timestamp, error) // asks Milvus once, and only if it is called
}

// demand returns how a search reads Milvus. Only one at Strong consistency waits for Milvus's clock of its own accord.
func (f *Front) demand(ctx context.Context, a *admission, s *search) readTime {
	return readTime{s.strong(a.collection), sync.OnceValues(func() (milvusconn.Timestamp, error) { return f.conn.Now(ctx) })}
}

// of returns the time for a read beside a view. If it is ahead, the read must see writes that the view has.
func (t readTime) of(view *mirror.View, ahead bool) (milvusconn.Timestamp, error) {
	if t.strong || ahead {
		return t.now()
	}
	return view.At, nil
}

// view returns a state of the mirror that holds the rows which Milvus would search.
func (f *Front) view(ctx context.Context, a *admission, s *search, m *mirror.Mirror) (*mirror.View, error) {
	for swept := false; ; swept = true {
		view, err := m.View(s.rows.Partitions)
		if errors.Is(err, mirror.ErrUnready) && s.stranded() {
			view, err = m.Await(ctx, s.rows.Partitions)
		}
		if err != nil {
			return nil, err
		}
		agrees := true
		if !view.Source.SameAs(a.collection) {
			err = reasonUnready.because("the collection was replaced during the search")
		} else if !swept && view.NeedsAudit(a.collection) {
			agrees, err = view.Audit(ctx)
		}
		if err == nil && agrees {
			return view, nil
		}
		if view.Close(); err == nil {
			err = m.Sweep(ctx, true, s.stranded())
		}
		if err != nil {
			return nil, err
		}
	}
}
