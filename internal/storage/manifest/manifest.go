// Package manifest owns an index's directory: the checksummed file that says what the index consists of, the names of
// the other files, and the writer's lock.
package manifest

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/rankseek/rankseek/internal/engine/segment"
	"github.com/rankseek/rankseek/internal/storage/store"
	"github.com/rankseek/rankseek/lift"
)

const (
	// Version is the format that this release writes, and the newest that it reads.
	Version = 1

	format  = "rankseek index"
	maxSize = 64 << 20

	// The checksum is the last member of the JSON object, and covers every byte before this ending.
	ending     = ",\n \"checksum\": \"%08x\"\n}\n"
	endingSize = len(ending) - len("%08x") + 8
)

// The errors for a directory that this release cannot open, beside [store.ErrDamaged].
var (
	ErrForeign = errors.New("not a rankseek index")
	ErrNewer   = errors.New("a later release of rankseek wrote it")
)

// A Manifest describes one state of an index, apart from what its log adds.
type Manifest struct {
	Format  string `json:"format"`
	Version int    `json:"version"`

	Metric    lift.Metric       `json:"metric"`
	Dim       int               `json:"dim"` // stored values a row, terms included
	StringIDs bool              `json:"string_ids"`
	Columns   []string          `json:"columns,omitempty"` // the inputs of a table
	Terms     []string          `json:"terms,omitempty"`
	Labels    map[string]string `json:"labels,omitempty"`

	// What later segments are built with. Zero is the default.
	Decay        int    `json:"decay,omitempty"`
	LeafSize     int    `json:"leaf_size,omitempty"`
	SampleSize   int    `json:"sample_size,omitempty"`
	Seed         uint64 `json:"seed"`
	MemoryBudget int64  `json:"memory_budget,omitempty"`

	Log      string    `json:"log,omitempty"`
	NextFile uint64    `json:"next_file"`
	Segments []Segment `json:"segments"`
}

// A Segment is an immutable set of rows, and which of them are still live.
type Segment struct {
	Name string       `json:"name"`
	Info segment.Info `json:"info"`
	Live *store.File  `json:"live,omitempty"` // a bitmap; absent when no row is deleted
}

// Shape returns what all the segments have in common.
func (m *Manifest) Shape() segment.Shape {
	return segment.Shape{Metric: m.Metric, Dim: m.Dim, StringIDs: m.StringIDs}
}

// Files returns the tables that the manifest names.
func (m *Manifest) Files() []store.File {
	var files []store.File
	for _, s := range m.Segments {
		files = append(files, s.Info.Files...)
		if s.Live != nil {
			files = append(files, *s.Live)
		}
	}
	return files
}

// encode returns the contents of the manifest's file.
func (m Manifest) encode() ([]byte, error) {
	if m.Segments == nil {
		m.Segments = []Segment{}
	}
	data, err := json.MarshalIndent(m, "", " ")
	if err != nil {
		return nil, err
	}
	if len(data)+endingSize > maxSize {
		return nil, fmt.Errorf("the manifest would take %d bytes, and the limit is %d", len(data), maxSize)
	}
	return seal(bytes.TrimSuffix(data, []byte("\n}"))), nil
}

func seal(body []byte) []byte {
	return fmt.Appendf(body[:len(body):len(body)], ending, crc32.Checksum(body, crc32.MakeTable(crc32.Castagnoli)))
}

// Read returns the contents of the manifest's file in dir.
func Read(dir string) ([]byte, error) {
	path := filepath.Join(dir, fileName)
	info, err := os.Stat(path)
	if errors.Is(err, fs.ErrPermission) {
		return nil, err
	} else if err != nil || !info.Mode().IsRegular() {
		return nil, explainAbsence(dir)
	}
	f, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer f.Close()
	data := bytes.NewBuffer(make([]byte, 0, min(info.Size(), maxSize)+bytes.MinRead))
	_, err = data.ReadFrom(io.LimitReader(f, maxSize))
	return data.Bytes(), err
}

func explainAbsence(dir string) error {
	info, err := os.Stat(dir)
	why := "it has no " + fileName
	switch {
	case errors.Is(err, fs.ErrNotExist):
		why = "it does not exist"
	case err != nil:
		why = errors.Unwrap(err).Error()
	case !info.IsDir():
		why = "it is a file, and an index is a directory made by `rankseek build`"
	case unfinished(dir):
		why = "its build has not finished"
	case holdsOurFiles(dir):
		return fmt.Errorf("%s is %w: the file is missing", filepath.Join(dir, fileName), store.ErrDamaged)
	}
	return fmt.Errorf("%s is %w: %s", dir, ErrForeign, why)
}

// Decode parses what Read returned.
func Decode(dir string, data []byte) (*Manifest, error) {
	damaged := func(why string) error {
		return fmt.Errorf("%s is %w: %s", filepath.Join(dir, fileName), store.ErrDamaged, why)
	}
	intact := len(data) > endingSize && bytes.Equal(seal(data[:len(data)-endingSize]), data)
	var m Manifest
	err := json.Unmarshal(data, &m)
	if err != nil {
		// Of a newer format, only these two members are known.
		var head struct {
			Format  string
			Version int
		}
		_ = json.Unmarshal(data, &head)
		m.Format, m.Version = head.Format, head.Version
	}
	switch {
	case m.Format == format && m.Version > Version:
		newer := fmt.Errorf("%s has format version %d, and this release reads up to %d: %w", dir, m.Version, Version, ErrNewer)
		if !intact {
			return nil, fmt.Errorf("%w, or else its manifest is %w", newer, store.ErrDamaged)
		}
		return nil, newer
	case !bytes.Contains(data, []byte(`"format": "`+format+`"`)) && !holdsOurFiles(dir) && !resemblesOurs(data):
		return nil, fmt.Errorf("%s is %w: its %s belongs to something else", dir, ErrForeign, fileName)
	case !intact:
		return nil, damaged("it is cut short or fails its checksum")
	case err != nil:
		return nil, damaged(err.Error())
	case m.Version < 1 || !m.Metric.Valid() || m.Dim <= len(m.Terms) || m.Log != "" && !ours(m.Log):
		return nil, damaged("it describes an impossible index")
	}
	return &m, nil
}

// resemblesOurs recognises the manifest of an empty index, which has no other file, when its first lines are damaged.
func resemblesOurs(data []byte) bool {
	return bytes.Contains(data, []byte(`"string_ids": `)) && bytes.Contains(data, []byte(`"next_file": `))
}
