package ann

import (
	"context"
	"slices"
	"sync/atomic"

	"github.com/rankseek/rankseek/internal/engine/filter"
	"github.com/rankseek/rankseek/internal/engine/segment"
	"github.com/rankseek/rankseek/internal/parallel"
	"github.com/rankseek/rankseek/internal/storage/lsm"
	"github.com/rankseek/rankseek/internal/storage/store"
)

// A predicate is the expression of a Where. Its masks are kept by the segments, so equal expressions share them.
type predicate struct {
	expr    *filter.Expr
	key     segment.PredicateKey
	checked atomic.Pointer[checkedPredicate]
}

type checkedPredicate struct {
	schema *lsm.Schema
	*filter.Program
}

func (p *predicate) program(s *lsm.Schema) (*filter.Program, error) {
	if last := p.checked.Load(); last != nil && last.schema == s {
		return last.Program, nil
	}
	program, err := p.expr.Check(filter.Schema{StringIDs: s.Shape.StringIDs, Table: s.Names, Attributes: s.Attributes})
	if err != nil {
		return nil, invalidf("%v", err)
	}
	p.checked.Store(&checkedPredicate{s, program})
	return program, nil
}

// masks returns the live rows that the predicate keeps, by view.
func (p *predicate) masks(ctx context.Context, s *lsm.State, threads int) ([]*segment.Mask, error) {
	program, err := p.program(s.Schema)
	if err != nil {
		return nil, err
	}
	masks := make([]*segment.Mask, len(s.Views))
	for i, v := range s.Views {
		kept, err := v.Matching(p.key, func() (*segment.Mask, error) { return evaluate(ctx, program, v.Segment, threads) })
		if err != nil {
			return nil, err
		}
		masks[i] = kept.Live
	}
	return masks, nil
}

// evaluate returns all the rows of a segment for which a program is true.
func evaluate(ctx context.Context, program *filter.Program, seg *segment.Segment, threads int) (*segment.Mask, error) {
	const pieceWords = 512
	test, err := program.Bind(seg)
	if err != nil {
		return nil, err
	}
	words := slices.Repeat([]uint64{^uint64(0)}, (seg.Len()+63)/64)
	err = parallel.Each(ctx, parallel.Threads(threads), (len(words)+pieceWords-1)/pieceWords, func(_, i int) error {
		return store.Guard(func() error {
			test.Keep(words[i*pieceWords:min((i+1)*pieceWords, len(words))], i*pieceWords)
			return nil
		})
	})
	return segment.MaskFromWords(seg.Len(), words), err
}
