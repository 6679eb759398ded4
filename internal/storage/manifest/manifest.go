// Package manifest owns an index's directory: the checksummed file that says what the index consists of, the names of
// the other files, and the writer's lock.
package manifest

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"hash/crc32"
	"path/filepath"
	"slices"

	"github.com/rankseek/rankseek/internal/storage/column"
	"github.com/rankseek/rankseek/internal/storage/store"
	"github.com/rankseek/rankseek/internal/storage/vfs"
	"github.com/rankseek/rankseek/lift"
)

const (
	// Version is the format of a new index, and the newest that this release reads.
	Version = 2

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

	// Attributes only ever grow at the end, so an older segment has the first few of them.
	Attributes []Attribute `json:"attributes,omitempty"`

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

// An Attribute is a column that is stored beside the vectors.
type Attribute struct {
	Name string      `json:"name"`
	Type column.Type `json:"type"`
}

// A Segment is an immutable set of rows, and which of them are still live.
type Segment struct {
	Name string          `json:"name"`           // the start of its files' names
	Info json.RawMessage `json:"info"`           // what the engine needs in order to open them
	Live *store.File     `json:"live,omitempty"` // a bitmap; absent when no row is deleted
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

// Load returns the manifest of a directory, and the contents of its file.
func Load(files vfs.FS, dir string) (*Manifest, []byte, error) {
	data, err := Read(files, dir)
	if err != nil {
		return nil, nil, err
	}
	m, err := decode(files, dir, data)
	return m, data, err
}

// Read returns the contents of the manifest's file in dir.
func Read(files vfs.FS, dir string) ([]byte, error) {
	data, err := files.Read(filepath.Join(dir, fileName), maxSize)
	if vfs.Missing(err) {
		return nil, explainAbsence(files, dir)
	}
	return data, err
}

func explainAbsence(files vfs.FS, dir string) error {
	foreign := func(why string) error { return fmt.Errorf("%s is %w: %s", dir, ErrForeign, why) }
	switch info, err := files.Stat(dir); {
	case vfs.Missing(err):
		return foreign("it does not exist")
	case err != nil:
		return err
	case !info.IsDir():
		return foreign("it is a file, and an index is a directory made by `rankseek build`")
	}
	switch names, err := files.List(dir); {
	case err != nil:
		return err
	case slices.Contains(names, unfinishedName):
		return foreign("its build has not finished")
	case slices.ContainsFunc(names, ours):
		return fmt.Errorf("%s is %w: the file is missing", filepath.Join(dir, fileName), store.ErrDamaged)
	}
	return foreign("it has no " + fileName)
}

func decode(files vfs.FS, dir string, data []byte) (*Manifest, error) {
	if !resemblesOurs(data) {
		names, err := files.List(dir)
		if err != nil {
			return nil, err
		}
		if !slices.ContainsFunc(names, ours) {
			return nil, fmt.Errorf("%s is %w: its %s belongs to something else", dir, ErrForeign, fileName)
		}
	}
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
	case !intact:
		return nil, damaged("it is cut short or fails its checksum")
	case err != nil:
		return nil, damaged(err.Error())
	case m.Version < 1 || !m.Metric.Valid() || m.Dim <= len(m.Terms) || m.Log != "" && !ours(m.Log):
		return nil, damaged("it describes an impossible index")
	}
	return &m, nil
}

// resemblesOurs recognises a manifest without help from the files beside it, of which an empty index
// has none, even when its first lines are damaged.
func resemblesOurs(data []byte) bool {
	has := func(text string) bool { return bytes.Contains(data, []byte(text)) }
	return has(`"format": "`+format+`"`) || has(`"format":"`+format+`"`) ||
		has(`"string_ids": `) && has(`"next_file": `)
}
