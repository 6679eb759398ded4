package parallel

import (
	"context"
	"errors"
	"sync/atomic"
	"testing"
)

func TestEachDoesEveryPieceOnceBeforeItReturns(t *testing.T) {
	for n := range 300 {
		done := make([]atomic.Int32, n)
		if err := Each(t.Context(), 1+n%5, n, func(_, piece int) error { done[piece].Add(1); return nil }); err != nil {
			t.Fatal(err)
		}
		for piece := range done {
			if times := done[piece].Load(); times != 1 {
				t.Fatalf("piece %d of %d was done %d times", piece, n, times)
			}
		}
	}
}

func TestEachStopsAtAnErrorOrACancel(t *testing.T) {
	const endless = 1 << 60
	broken := errors.New("broken")
	err := Each(t.Context(), 3, endless, func(_, piece int) error {
		if piece == 1000 {
			return broken
		}
		return nil
	})
	if !errors.Is(err, broken) {
		t.Errorf("got %v", err)
	}
	ctx, cancel := context.WithCancel(t.Context())
	if err := Each(ctx, 3, endless, func(int, int) error { cancel(); return nil }); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}
