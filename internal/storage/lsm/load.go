package lsm

import (
	"bytes"
	"encoding/json"
	"fmt"
	"path/filepath"
	"reflect"

	"github.com/rankseek/rankseek/internal/engine/segment"
	"github.com/rankseek/rankseek/internal/storage/manifest"
	"github.com/rankseek/rankseek/internal/storage/store"
	"github.com/rankseek/rankseek/internal/storage/vfs"
	"github.com/rankseek/rankseek/internal/storage/wal"
)

// current reports whether the directory is known to hold just what s was loaded from.
func (s *State) current(files vfs.FS, dir string) bool {
	encoded, err := manifest.Read(files, dir)
	if err != nil || !bytes.Equal(encoded, s.encoded) {
		return false
	}
	if s.manifest.Log == "" {
		identity, err := files.Stat(dir)
		return err == nil && vfs.Same(identity, s.dir)
	}
	stamp, err := files.Stat(filepath.Join(dir, s.manifest.Log))
	return err == nil && vfs.Unchanged(stamp, s.log.stamp)
}

// A loader reads one state from a directory.
type loader struct {
	files    vfs.FS
	path     string
	previous *State // whose open segments may be shared; may be nil

	draft
	records wal.Contents
}

// load reads the state of a directory, sharing what it can with previous, which may be nil.
// It needs no lock: if a writer moves on meanwhile, or the directory is swapped, it starts again.
func load(files vfs.FS, path string, previous *State) (*State, wal.Contents, error) {
	for {
		l := &loader{files: files, path: path, previous: previous}
		s, again, err := l.attempt()
		if !again {
			return s, l.records, err
		}
	}
}

func (l *loader) attempt() (s *State, again bool, err error) {
	if l.dir, err = l.files.Stat(l.path); err != nil && !vfs.Missing(err) {
		return nil, false, err
	}
	if l.manifest, l.encoded, err = manifest.Load(l.files, l.path); err != nil {
		return nil, false, err
	}
	failure := l.fill()
	defer releaseAll(l.onDisk)

	// The manifest of one directory and the log of its successor would make a state that never was.
	switch identity, err := l.files.Stat(l.path); {
	case err != nil && !vfs.Missing(err):
		return nil, false, err
	case !vfs.Same(identity, l.dir):
		return nil, true, nil
	case failure == nil:
		return l.seal(), false, nil
	}
	// A file that has gone is no damage if a writer has moved on to another manifest.
	now, err := manifest.Read(l.files, l.path)
	if err != nil {
		return nil, false, err
	}
	return nil, !bytes.Equal(now, l.encoded), failure
}

// storedSchema is NewSchema for a manifest that has been read.
func storedSchema(m *manifest.Manifest, dir string) (*Schema, error) {
	schema, err := NewSchema(m)
	if err != nil || m.Dim > MaxDim {
		return nil, fmt.Errorf("%s is %w: its manifest describes impossible rows", dir, store.ErrDamaged)
	}
	return schema, nil
}

// fill completes the draft from its manifest. The caller then holds its segments, even after an error.
func (l *loader) fill() (err error) {
	if l.Schema, err = storedSchema(l.manifest, l.path); err != nil {
		return err
	}
	// The log comes first, since it is the file that a writer replaces most often.
	logPath := filepath.Join(l.path, l.manifest.Log)
	if l.manifest.Log != "" {
		if l.log.stamp, err = l.files.Stat(logPath); err != nil && !vfs.Missing(err) {
			return err
		}
		if l.records, err = wal.Read(l.files, logPath); err != nil {
			return err
		}
		l.log.size, l.log.torn = l.records.Size(), l.records.Torn
	}
	l.saved = map[*segment.Mask]*store.File{}
	for _, entry := range l.manifest.Segments {
		if err := l.addSegment(entry); err != nil {
			return err
		}
	}
	l.emptyTail()
	for _, record := range l.records.Records {
		l.log.include(record)
		changes, err := decodeChanges(record, l.Schema)
		if err != nil {
			return fmt.Errorf("%s is %w: %w", logPath, wal.ErrDamaged, err)
		}
		for _, c := range changes {
			if _, err := l.apply(c); err != nil {
				return err
			}
		}
	}
	return nil
}

func (l *loader) addSegment(entry manifest.Segment) (err error) {
	var info segment.Info
	if err := json.Unmarshal(entry.Info, &info); err != nil {
		return fmt.Errorf("%s is %w: its manifest misdescribes %s: %w", l.path, store.ErrDamaged, entry.Name, err)
	}
	v := segment.View{Segment: l.share(info)}
	if v.Segment == nil {
		if v.Segment, err = segment.Open(l.files, l.path, l.Shape, info, l.Attributes...); err != nil {
			return err
		}
	}
	if entry.Live != nil {
		v.Live, err = readLive(l.files, l.path, *entry.Live, info.Rows)
		l.saved[v.Live] = entry.Live
	}
	l.onDisk = append(l.onDisk, v)
	return err
}

// share returns the previous state's segment of that description, for the caller to hold, or nil.
func (l *loader) share(info segment.Info) *segment.Segment {
	if l.previous == nil || l.previous.Shape != l.Shape || !vfs.Same(l.previous.dir, l.dir) {
		return nil
	}
	for _, v := range l.previous.onDisk {
		if reflect.DeepEqual(v.Segment.Info(), info) {
			v.Segment.Hold()
			return v.Segment
		}
	}
	return nil
}
