package lsm

import (
	"context"
	"errors"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/rankseek/rankseek/internal/engine/segment"
	"github.com/rankseek/rankseek/internal/storage/vfs"
)

// A gate counts the syncs of the log, and holds up the next one once it is armed.
type gate struct {
	vfs.FS
	armed           atomic.Bool
	reached, opened chan struct{}
	syncs           atomic.Int64
}

type gatedDir struct {
	vfs.Locked
	gate *gate
}

type gatedLog struct {
	vfs.File
	gate *gate
}

func (g *gate) Lock(path string) (vfs.Locked, error) {
	dir, err := g.FS.Lock(path)
	return gatedDir{dir, g}, err
}

func (d gatedDir) Create(path string) (vfs.File, error) {
	file, err := d.Locked.Create(path)
	if strings.HasSuffix(path, ".rswal") {
		file = gatedLog{file, d.gate}
	}
	return file, err
}

func (l gatedLog) Sync() error {
	if l.gate.syncs.Add(1); l.gate.armed.Swap(false) {
		close(l.gate.reached)
		<-l.gate.opened
	}
	return nil
}

// queueUp writes id 0, holds up the write of id 1 in its sync, and queues those of the next ten.
func queueUp(t *testing.T, maxRows int) (ix *Index, g *gate, writers *errgroup.Group) {
	g, writers = &gate{FS: vfs.OS, reached: make(chan struct{}), opened: make(chan struct{})}, new(errgroup.Group)
	ix = open(t, build(t, 0), Tuning{FS: g, MaxRows: maxRows})
	must(update(ix, 0, 1).Commit(t.Context(), nil))
	g.armed.Store(true)
	for id := 1; id < 12; id++ {
		u := update(ix, id, id+1)
		writers.Go(func() error { _, err := u.Commit(t.Context(), nil); return err })
		<-g.reached
	}
	for queued := 0; queued < 10; time.Sleep(time.Millisecond) {
		ix.writer.mu.Lock()
		queued = len(ix.writer.queue)
		ix.writer.mu.Unlock()
	}
	return ix, g, writers
}

func TestWaitingWritesShareASyncAndReadersDoNotWait(t *testing.T) {
	ix, gate, writers := queueUp(t, 0)
	impatient, cancel := context.WithTimeout(t.Context(), 5*time.Millisecond)
	defer cancel()
	if _, err := update(ix, 12, 13).Commit(impatient, nil); !errors.Is(err, context.DeadlineExceeded) {
		t.Error(err)
	}
	check(t, errors.Join(ix.Refresh(), ix.Health()))
	s := must(ix.slot.Acquire())
	defer s.Release()

	before := gate.syncs.Load()
	close(gate.opened)
	check(t, writers.Wait())
	if syncs := gate.syncs.Load() - before; syncs != 1 || s.Rows != 1 || ix.slot.Peek().Rows != 12 {
		t.Errorf("ten waiting writes took %d syncs, and made %d rows of %d", syncs, ix.slot.Peek().Rows, s.Rows)
	}
}

func TestOnlyTheWritesPastTheRowLimitAreRefused(t *testing.T) {
	ix, gate, writers := queueUp(t, 7)
	close(gate.opened)
	if err := writers.Wait(); !errors.Is(err, ErrInvalid) || ix.slot.Peek().Rows != 7 {
		t.Errorf("%d rows: %v", ix.slot.Peek().Rows, err)
	}
}

func TestNoWriteComesBetweenAChoiceAndItsDelete(t *testing.T) {
	ctx, ix := t.Context(), open(t, build(t, 10), Tuning{})
	var writer errgroup.Group
	deleted := must(ix.DeleteSelected(ctx, func(_ context.Context, s *State) ([]segment.View, error) {
		u := update(ix, 3, 4)
		writer.Go(func() error { _, err := u.Commit(ctx, nil); return err })
		for queued := 0; queued == 0 && ix.slot.Peek() == s; time.Sleep(time.Millisecond) {
			ix.writer.mu.Lock()
			queued = len(ix.writer.queue)
			ix.writer.mu.Unlock()
		}
		return s.Views, nil
	}))
	check(t, writer.Wait())
	if left := ix.slot.Peek().Rows; deleted != 10 || left != 1 {
		t.Errorf("deleted %d rows and left %d: the row written later must stay", deleted, left)
	}
}
