package lsm

import (
	"context"
	"errors"

	"github.com/rankseek/rankseek/internal/storage/manifest"
	"github.com/rankseek/rankseek/internal/storage/store"
	"github.com/rankseek/rankseek/internal/storage/vfs"
	"github.com/rankseek/rankseek/internal/storage/wal"
)

// Backup writes the state as an index of its own, in the same format version. It reads only the
// state's mappings and memory, so a writer may meanwhile remove any of its files.
func (s *State) Backup(ctx context.Context, target string, overwrite bool, progress Progress, t Tuning) error {
	// Replacing an index by an earlier state of itself would drop the writes since.
	switch there, err := t.files().Stat(target); {
	case err != nil && !vfs.Missing(err):
		return err
	case vfs.Same(there, s.dir):
		// If the index has been removed, a new directory may have its identity.
		if vacant, err := manifest.Vacant(t.files(), target); err != nil {
			return err
		} else if !vacant {
			return Errorf(ErrExists, "%s is the index itself: choose another output", target)
		}
	}
	site, err := claimSite(t.files(), target, overwrite)
	if err != nil {
		return err
	}
	made := &reservation{dir: site.dir}
	m, err := s.copyFiles(ctx, made, progress)
	if err == nil {
		err = site.commit(m, made)
	}
	made.end(err)
	return errors.Join(err, site.leave(err))
}

// copyFiles returns the manifest of the copies.
func (s *State) copyFiles(ctx context.Context, made *reservation, progress Progress) (*manifest.Manifest, error) {
	var done, total int64
	for _, v := range s.onDisk {
		total += v.Segment.Info().Size()
	}
	wrote := func(bytes int) {
		if done += int64(bytes); progress != nil {
			progress("copying bytes", done, total)
		}
	}
	m, dir := new(*s.manifest), made.dir
	m.Segments, m.Log = nil, ""
	for _, v := range s.onDisk {
		info, err := v.Segment.Copy(ctx, dir.FS, dir.Path, manifest.SegmentName(made.reserve()), wrote)
		var live *store.File
		if err == nil && v.Live != nil {
			live, err = writeLive(dir, made.reserve(), v.Live)
		}
		if err == nil {
			err = list(m, info, live)
		}
		if err != nil {
			return nil, err
		}
	}
	// The masks show the log's deletes, which leaves only its live rows to record.
	if tail := (&change{upserts: s.liveTail()}); tail.upserts.N > 0 {
		m.Log = manifest.LogName(made.reserve())
		if err := wal.Write(dir.FS, dir.Join(m.Log), tail.encode(nil, s.Schema)); err != nil {
			return nil, err
		}
	}
	return m, ctx.Err()
}
