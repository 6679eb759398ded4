package segment

import (
	"github.com/rankseek/rankseek/internal/engine/codes"
	"github.com/rankseek/rankseek/internal/storage/store"
	"github.com/rankseek/rankseek/lift"
)

// Version is the format of the segments that Build writes. Compaction rewrites those of an older one.
const Version = 2

// Info describes a built segment, for the manifest. docs/segments.md describes the files.
type Info struct {
	Version    int          `json:"version,omitempty"` // 0 in format 1
	Rows       int          `json:"rows"`
	Files      []store.File `json:"files"`
	Attributes *store.File  `json:"attributes,omitempty"`

	Spread codes.Spread `json:"spread"` // of the codes and the sample together
	// The sample is the SampleRows rows whose priority is under SampleThreshold.
	SampleRows      int    `json:"sample_rows"`
	SampleThreshold uint64 `json:"sample_threshold"`
}

// The files of a segment, by their place in Info.Files.
const (
	rowsFile = iota
	codesFile
	sampleFile
	treeFile
	frameFile
	fileCount
)

var fileNames = [fileCount]string{"rows", "codes", "sample", "tree", "frame"}

func (s Shape) paraboloid() bool { return s.Metric == lift.L2 }

// planeFields are the columns of codes.Planes, followed by some of uint32.
func (s Shape) planeFields(more ...string) []store.Field {
	fields := []store.Field{
		{Name: "high", Kind: store.Uint8, Width: codes.Width(s.Dim)},
		{Name: "low", Kind: store.Uint8, Width: codes.Width(s.Dim)},
		{Name: "fine", Kind: store.Uint8, Width: s.Dim},
		{Name: "meta", Kind: store.Uint32},
	}
	if s.paraboloid() {
		fields = append(fields, store.Field{Name: "lifted", Kind: store.Float32})
	}
	for _, name := range more {
		fields = append(fields, store.Field{Name: name, Kind: store.Uint32})
	}
	return fields
}

// put appends values to a buffer. Finish reports a failed write too.
func put[T any](w *store.Writer, name string, values []T) error {
	_, err := w.Buffer(name).Write(store.Bytes(values))
	return err
}
