package ann

import (
	"maps"
	"slices"

	"github.com/rankseek/rankseek/internal/engine/kernel"
)

// Info describes an index.
type Info struct {
	Metric    Metric `json:"metric"`
	Dim       int    `json:"dim"` // values in a stored row, and so in a query
	StringIDs bool   `json:"string_ids"`

	Rows     int   `json:"rows"`
	Deleted  int   `json:"deleted"`  // rows deleted or replaced that still take space
	Segments int   `json:"segments"` // not counting the log
	LogRows  int   `json:"log_rows"` // of Rows, those that are only in the log
	Bytes    int64 `json:"bytes"`    // on disk

	// TornBytes is the size of an incomplete write at the end of the log, which is ignored: one that a crash cut off,
	// or that another process was still making.
	TornBytes int64 `json:"torn_bytes"`

	Columns []string          `json:"columns,omitempty"` // names of the stored values: the inputs, then the terms
	Terms   []string          `json:"terms,omitempty"`   // as they were given
	Labels  map[string]string `json:"labels,omitempty"`

	Attributes []Attribute `json:"attributes,omitempty"`

	Seed          uint64 `json:"seed"`
	MemoryBudget  int64  `json:"memory_budget"`
	FormatVersion int    `json:"format_version"`
	Kernel        string `json:"kernel"` // the SIMD kernel that this process uses
}

// Len returns the number of rows, or 0 after Close.
func (r *reader) Len() int {
	if s := r.slot.Peek(); s != nil {
		return s.Rows
	}
	return 0
}

// Fingerprint names the state on disk that is being read. It is the same in every process that reads that state, and
// changes with every write, and with every merge, although that changes no row. After Close it is empty.
func (r *reader) Fingerprint() string {
	if s := r.slot.Peek(); s != nil {
		return s.Fingerprint()
	}
	return ""
}

// Info describes the index. After Close it returns the zero Info.
func (r *reader) Info() Info {
	s := r.slot.Peek()
	if s == nil {
		return Info{}
	}
	m, usage := s.Manifest(), s.Usage()
	info := Info{
		Metric: m.Metric, Dim: m.Dim, StringIDs: m.StringIDs,
		Rows: s.Rows, Deleted: usage.Deleted, Segments: usage.Segments, LogRows: usage.LogRows,
		Bytes: usage.Bytes, TornBytes: usage.TornBytes,
		Columns: slices.Clone(s.Names), Terms: slices.Clone(m.Terms), Labels: maps.Clone(m.Labels),
		Seed: m.Seed, MemoryBudget: usage.MemoryBudget, FormatVersion: m.Version, Kernel: kernel.Name(),
	}
	for _, a := range s.Attributes {
		info.Attributes = append(info.Attributes, Attribute{a.Name, AttributeType(a.Type)})
	}
	return info
}
