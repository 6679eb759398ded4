package lsm

import (
	"context"
	"errors"
	"math"

	"github.com/rankseek/rankseek/internal/storage/manifest"
	"github.com/rankseek/rankseek/internal/storage/vfs"
	"github.com/rankseek/rankseek/internal/storage/wal"
)

// A LogRepair says what RepairLog did. It is the twin of ann.LogRepair.
type LogRepair struct {
	Repaired     bool
	KeptRecords  int
	DroppedBytes int64
	SavedAs      string
}

// RepairLog replaces a damaged log by one with the records that come before the damage.
func RepairLog(ctx context.Context, path string, t Tuning) (repair LogRepair, err error) {
	if err := ctx.Err(); err != nil {
		return repair, err
	}
	dir, err := lockIndex(t, path)
	if err != nil {
		return repair, err
	}
	defer func() { err = errors.Join(err, dir.Unlock()) }()
	m, _, err := manifest.Load(dir.FS, path)
	if err != nil || m.Log == "" {
		return repair, err
	}
	kept, repair, err := salvage(dir, m)
	if err != nil || !repair.Repaired {
		return LogRepair{}, err
	}
	if repair.SavedAs, err = setAside(dir, m.Log); err != nil {
		return LogRepair{}, err
	}
	dir.Continue(m)
	made := reservation{dir: dir}
	m.Log = manifest.LogName(made.reserve())
	if err = wal.Write(dir.FS, dir.Join(m.Log), kept...); err == nil {
		_, err = dir.Commit(m)
	}
	if made.end(err); err != nil {
		return LogRepair{}, err
	}
	dir.Sweep(m)
	return repair, nil
}

// salvage returns the records of a log up to the first that cannot be used.
func salvage(dir *manifest.Dir, m *manifest.Manifest) (kept [][]byte, repair LogRepair, err error) {
	schema, err := storedSchema(m, dir.Path)
	if err != nil {
		return nil, repair, err
	}
	log, err := wal.Read(dir.FS, dir.Join(m.Log))
	if err != nil && !errors.Is(err, wal.ErrDamaged) {
		return nil, repair, err
	}
	repair = LogRepair{Repaired: err != nil, DroppedBytes: log.Torn}
	for i, record := range log.Records {
		if _, err := decodeChanges(record, schema); err == nil && i == len(kept) {
			kept = append(kept, record)
		} else {
			repair.Repaired, repair.DroppedBytes = true, repair.DroppedBytes+int64(len(record))
		}
	}
	repair.KeptRecords = len(kept)
	return kept, repair, nil
}

// setAside copies a damaged log, if there is one, to a name that no sweep removes.
func setAside(dir *manifest.Dir, name string) (path string, err error) {
	data, err := dir.FS.Read(dir.Join(name), math.MaxInt64)
	if vfs.Missing(err) {
		return "", nil
	} else if err != nil {
		return "", err
	}
	path = dir.Join(name + ".damaged")
	return path, vfs.WriteFile(dir.FS, path, data)
}
