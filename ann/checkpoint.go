package ann

import (
	"context"
	"errors"
	"slices"

	"github.com/rankseek/rankseek/internal/storage/manifest"
	"github.com/rankseek/rankseek/internal/storage/wal"
)

// The methods here replace the manifest. They need the writer's turn.

// startLog makes an empty log, and returns the manifest that now names it.
func (w *writer) startLog() (m *manifest.Manifest, encoded []byte, err error) {
	next := w.slot.Load().draft()
	files := w.newSpool(next)
	defer func() { files.finish(err) }()
	m = new(*next.manifest)
	m.Log = manifest.LogName(files.reserve())
	log, err := wal.Create(w.dir.FS, w.dir.Join(m.Log))
	if err != nil {
		return nil, nil, err
	}
	next.log.size = log.Size()
	if err := w.publish(next, m); err != nil {
		return nil, nil, errors.Join(err, log.Close())
	}
	w.log = log
	return m, next.encoded, nil
}

// checkpoint publishes a draft with its tail made into a segment, so that it needs no log.
func (w *writer) checkpoint(next *state) (err error) {
	spool := w.newSpool(next)
	defer func() { spool.finish(err) }()
	for row := range next.tail.N {
		r := recordAt(&next.tail, row)
		if live, ok := next.tailLive[r.ID.key]; ok && live == row {
			if err := spool.add(r); err != nil {
				return err
			}
		}
	}
	// Many callers may be waiting for this, so none of their contexts applies.
	if err := spool.build(context.Background(), segmentOptions(next.manifest, 0)); err != nil {
		return err
	}
	for _, seg := range spool.built {
		next.pieces = append(next.pieces, piece{stored: seg})
	}
	next.emptyTail()
	next.log = logStatus{}
	return w.save(next, "")
}

// save publishes a draft's pieces, with the log of that name or none.
func (w *writer) save(next *state, log string) (err error) {
	files := w.newSpool(next)
	defer func() { files.finish(err) }()
	m := new(*next.manifest)
	m.Segments, m.Log = nil, log
	next.pieces = slices.DeleteFunc(next.pieces, func(p piece) bool { return p.liveRows() == 0 })
	for i := range next.pieces {
		p := &next.pieces[i]
		if p.changed {
			if p.file, err = writeLive(w.dir, files.reserve(), p.live); err != nil {
				return err
			}
			p.changed = false
		}
		m.Segments = append(m.Segments, manifest.Segment{Name: p.name, Info: p.info, Live: p.file})
	}
	return w.publish(next, m)
}

// publish commits a manifest, then makes the draft the state and removes the files that it does not need.
func (w *writer) publish(next *state, m *manifest.Manifest) (err error) {
	if next.encoded, err = w.dir.Commit(m); err != nil {
		if errors.Is(err, manifest.ErrUnsure) {
			w.unsure = true
			_ = w.repair() // if it fails now, it is tried again before anything else is acknowledged
		}
		return err
	}
	w.unsure, next.manifest = false, m
	if m.Log == "" && w.log != nil {
		_ = w.log.Close() // nothing in it is needed any more
		w.log = nil
	}
	replace(w.slot, next.seal())
	w.dir.Sweep(m)
	return nil
}

// repair makes the disk agree with the state again, after a write that failed half way.
func (w *writer) repair() error {
	if w.unsure {
		if _, err := w.dir.Commit(new(*w.slot.Load().manifest)); err != nil {
			return err
		}
		w.unsure = false
	}
	if w.log != nil {
		return w.log.Rewind()
	}
	return nil
}
