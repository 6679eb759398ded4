package ann

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"reflect"
	"time"

	"github.com/rankseek/rankseek/internal/engine/segment"
	"github.com/rankseek/rankseek/internal/storage/manifest"
	"github.com/rankseek/rankseek/internal/storage/store"
	"github.com/rankseek/rankseek/internal/storage/wal"
)

// liveColumn is the one column of a file of live rows: bit i%8 of byte i/8 is set if row i is live.
const liveColumn = "live"

// logStatus says how much of the log a state includes.
type logStatus struct {
	entries int // upserted rows and deleted ids
	size    int64
	torn    int64
	stamp   stamp // of the file, taken before it was read
}

// A stamp changes when a file does.
type stamp struct {
	size     int64
	modified time.Time
}

func stampOf(path string) stamp {
	info, err := os.Stat(path)
	if err != nil {
		return stamp{}
	}
	return stamp{info.Size(), info.ModTime()}
}

func readManifest(dir string) (*manifest.Manifest, []byte, error) {
	encoded, err := manifest.Read(dir)
	if err != nil {
		return nil, nil, err
	}
	m, err := manifest.Decode(dir, encoded)
	return m, encoded, err
}

// current reports whether the directory still holds just what s was loaded from.
func (s *state) current(dir string) bool {
	encoded, err := manifest.Read(dir)
	if err != nil || !bytes.Equal(encoded, s.encoded) {
		return false
	}
	return s.manifest.Log == "" || stampOf(filepath.Join(dir, s.manifest.Log)) == s.log.stamp
}

// load reads the state of a directory, sharing what it can with previous, which may be nil.
func load(dir string, previous *state) (*state, wal.Contents, error) {
	for {
		m, encoded, err := readManifest(dir)
		if err != nil {
			return nil, wal.Contents{}, err
		}
		s := &state{shape: m.Shape(), contents: contents{manifest: m, encoded: encoded}}
		log, err := s.load(dir, previous)
		if err == nil {
			s.seal()
		}
		for _, p := range s.pieces {
			p.release()
		}
		if err == nil {
			return s, log, nil
		}
		// A file that has gone is no damage if a writer has moved on to another manifest.
		if now, readErr := manifest.Read(dir); readErr != nil || bytes.Equal(now, encoded) {
			return nil, log, err
		}
	}
}

// load fills a draft from its manifest. The caller then holds its pieces, even after an error.
func (s *state) load(dir string, previous *state) (log wal.Contents, err error) {
	m := s.manifest
	if s.schema, err = newSchema(m); err != nil || m.Dim > MaxDim {
		return log, fmt.Errorf("%s is %w: its manifest describes impossible rows", dir, store.ErrDamaged)
	}
	// The log comes first, since it is the file that a writer replaces most often.
	logPath := filepath.Join(dir, m.Log)
	if m.Log != "" {
		s.log.stamp = stampOf(logPath)
		if log, err = wal.Read(logPath); err != nil {
			return log, err
		}
		s.log.size, s.log.torn = log.Size(), log.Torn
	}
	for _, entry := range m.Segments {
		p := piece{stored: previous.share(s.shape, entry), file: entry.Live, private: true}
		if p.stored == nil {
			if p.stored, err = openStored(dir, s.shape, entry.Name, entry.Info); err != nil {
				return log, err
			}
		}
		if entry.Live != nil {
			p.live, err = readLive(dir, *entry.Live, p.seg.Len())
		}
		if s.pieces = append(s.pieces, p); err != nil {
			return log, err
		}
	}
	s.emptyTail()
	for _, record := range log.Records {
		for r := (changeReader{rest: record, shape: s.shape}); len(r.rest) > 0; {
			c, err := r.next()
			if err != nil {
				return log, fmt.Errorf("%s is %w: %w", logPath, store.ErrDamaged, err)
			}
			if _, err := s.apply(c); err != nil {
				return log, err
			}
		}
	}
	return log, nil
}

// share returns the open segment that an entry names, for the caller to hold, or nil if s does not have it.
func (s *state) share(shape segment.Shape, entry manifest.Segment) *stored {
	if s == nil || s.shape != shape {
		return nil
	}
	for _, p := range s.pieces {
		if p.name == entry.Name && reflect.DeepEqual(p.info, entry.Info) {
			p.holders.Add(1)
			return p.stored
		}
	}
	return nil
}

// readLive reads a bitmap of live rows, and checks all of its file.
func readLive(dir string, file store.File, rows int) (*segment.Mask, error) {
	table, err := store.Open(dir, file)
	if err != nil {
		return nil, err
	}
	defer table.Close()
	buffer, err := table.Buffer(liveColumn)
	if err == nil {
		err = table.Verify(context.Background())
	}
	if err != nil {
		return nil, err
	}
	words := store.View[uint64](buffer)
	if len(words) != (rows+63)/64 {
		return nil, fmt.Errorf("%s is %w: it does not fit its segment", filepath.Join(dir, file.Name), store.ErrDamaged)
	}
	return segment.MaskFromWords(rows, words), nil
}

// writeLive saves a bitmap of live rows.
func writeLive(dir *manifest.Dir, number uint64, live *segment.Mask) (*store.File, error) {
	bitmap := store.Bytes(live.Words())
	w, err := store.Create(dir.FS, dir.Join(manifest.LiveName(number)), len(bitmap), store.Field{Name: liveColumn, Kind: store.Uint8})
	if err != nil {
		return nil, err
	}
	_, _ = w.Buffer(liveColumn).Write(bitmap) // Finish has the error
	file, err := w.Finish()
	return &file, err
}

// translate gives an error from the engine its public kind.
func translate(err error) error {
	if err == nil {
		return nil
	}
	damaged := errors.Is(err, store.ErrDamaged)
	switch {
	case errors.Is(err, manifest.ErrNewer) && damaged:
		return errorf(errors.Join(ErrVersion, ErrDamaged), "%v", err)
	case errors.Is(err, manifest.ErrNewer):
		return errorf(ErrVersion, "%v; upgrade, or build the index again", err)
	case damaged:
		return errorf(ErrDamaged, "%v; restore the index from a copy, or build it again", err)
	case errors.Is(err, manifest.ErrForeign):
		return errorf(ErrNotIndex, "%v", err)
	case errors.Is(err, manifest.ErrLocked):
		return errorf(ErrLocked, "%v; stop that one, or send the change through it", err)
	}
	return err
}
