package lsm

import (
	"context"
	"encoding/json"
	"errors"
	"slices"

	"github.com/rankseek/rankseek/internal/engine/segment"
	"github.com/rankseek/rankseek/internal/storage/manifest"
	"github.com/rankseek/rankseek/internal/storage/store"
	"github.com/rankseek/rankseek/internal/storage/wal"
)

// The writer's methods here replace the manifest. They need its turn.

// list adds a segment to a manifest. An index stays in an older format, which older releases open,
// until it needs a newer one.
func list(m *manifest.Manifest, info segment.Info, live *store.File) error {
	encoded, err := json.Marshal(info)
	m.Segments = append(m.Segments, manifest.Segment{Name: info.Name(), Info: encoded, Live: live})
	m.Version = max(m.Version, info.Version)
	return err
}

// startLog publishes the present rows with an empty log.
func (w *writer) startLog() (err error) {
	files := reservation{dir: w.dir}
	defer func() { files.end(err) }()
	next := w.slot.Peek().draft()
	m := new(*next.manifest)
	m.Log = manifest.LogName(files.reserve())
	log, err := wal.Create(w.dir.FS, w.dir.Join(m.Log))
	if err != nil {
		return err
	}
	next.log.size = log.Size()
	if err := w.publish(next, m); err != nil {
		return errors.Join(err, log.Close())
	}
	w.log = log
	return nil
}

// checkpoint publishes a draft with its tail made into a segment, so that it needs no log.
func (w *writer) checkpoint(next *draft) (err error) {
	spool := w.newSpool(next.Schema)
	defer func() { spool.finish(err) }()
	tail := next.liveTail()
	for row := range tail.N {
		if err := spool.addRow(&tail, row); err != nil {
			return err
		}
	}
	// Many callers may be waiting for this, so none of their contexts applies.
	if err := spool.build(context.Background(), segmentOptions(next.manifest, 0, nil)); err != nil {
		return err
	}
	next.onDisk = append(next.onDisk, spool.built...)
	next.emptyTail()
	next.log = logStatus{}
	return w.save(next, "")
}

// save publishes a draft's segments and masks, with the log of that name or none.
func (w *writer) save(next *draft, log string) (err error) {
	files := reservation{dir: w.dir}
	defer func() { files.end(err) }()
	m := new(*next.manifest)
	m.Segments, m.Log = nil, log
	next.onDisk = slices.DeleteFunc(next.onDisk, func(v segment.View) bool { return v.Rows() == 0 })
	saved := map[*segment.Mask]*store.File{}
	for _, v := range next.onDisk {
		file := next.saved[v.Live]
		if v.Live != nil {
			if file == nil {
				if file, err = writeLive(w.dir, files.reserve(), v.Live); err != nil {
					return err
				}
			}
			saved[v.Live] = file
		}
		if err := list(m, v.Segment.Info(), file); err != nil {
			return err
		}
	}
	next.saved = saved
	return w.publish(next, m)
}

// publish commits a manifest, then makes the draft the state and removes the files that it does not need.
func (w *writer) publish(next *draft, m *manifest.Manifest) (err error) {
	if next.encoded, err = w.dir.Commit(m); err != nil {
		if errors.Is(err, manifest.ErrUnsure) {
			w.unsure = true
			_ = w.mend() // if it fails now, it is tried again before anything else is acknowledged
		}
		return err
	}
	w.unsure, next.manifest = false, m
	if m.Log == "" && w.log != nil {
		_ = w.log.Close() // nothing in it is needed any more
		w.log = nil
	}
	w.show(next.seal())
	w.dir.Sweep(m)
	return nil
}

// show makes a durable state the one that readers see.
func (w *writer) show(s *State) {
	w.dir.WatchLog(s.manifest.Log, s.log.size)
	w.slot.Put(s)
}

// mend must precede every write. It checks that the directory is still the one that was locked,
// and makes the disk agree with the state again after a write that failed half way.
func (w *writer) mend() error {
	if err := w.dir.Check(); err != nil {
		return err
	}
	if w.unsure {
		if _, err := w.dir.Commit(new(*w.slot.Peek().manifest)); err != nil {
			return err
		}
		w.unsure = false
	}
	if w.log != nil {
		return w.log.Rewind()
	}
	return nil
}
