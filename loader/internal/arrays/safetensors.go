package arrays

import (
	"bytes"
	"encoding/binary"
	"encoding/json"
	"fmt"
	"io"
	"maps"
	"math"
	"slices"

	"github.com/rankseek/rankseek/loader/internal/dtype"
	"github.com/rankseek/rankseek/loader/internal/input"
	"github.com/rankseek/rankseek/loader/internal/say"
)

// A safetensors file is the length of its header, the header as a JSON object that describes each
// tensor by name, and then the tensors' values, little-endian and row by row.
type safetensorsFile struct {
	in      *input.File
	start   int64 // of the values
	tensors map[string]json.RawMessage
}

var tensorTypes = map[string]dtype.Type{
	"F16": {Kind: 'f', Size: 2}, "F32": {Kind: 'f', Size: 4}, "F64": {Kind: 'f', Size: 8},
	"I8": {Kind: 'i', Size: 1}, "I16": {Kind: 'i', Size: 2}, "I32": {Kind: 'i', Size: 4},
	"I64": {Kind: 'i', Size: 8},
	"U8":  {Kind: 'u', Size: 1}, "U16": {Kind: 'u', Size: 2}, "U32": {Kind: 'u', Size: 4},
	"U64":  {Kind: 'u', Size: 8},
	"BF16": {Kind: 'B', Size: 2}, "BOOL": {Kind: 'b', Size: 1},
}

// IsSafetensors looks for a length and then the start of a JSON object.
func IsSafetensors(head []byte) bool {
	if len(head) < 10 || binary.LittleEndian.Uint32(head[4:]) != 0 || head[8] != '{' {
		return false
	}
	return head[9] == '}' || bytes.Contains(head, []byte(`"data_offsets"`)) ||
		bytes.Contains(head, []byte(`"__metadata__"`))
}

// OpenSafetensors opens a safetensors file.
func OpenSafetensors(in *input.File) (*input.Content, error) {
	if err := in.Spool(); err != nil {
		return nil, err
	}
	var length uint64
	if err := binary.Read(in.R, binary.LittleEndian, &length); err != nil {
		return nil, input.CutShort(8, in.Size)
	}
	if length > input.MaxLineBytes {
		return nil, fmt.Errorf("its safetensors header: %w", input.ErrTooLong)
	}
	s := safetensorsFile{in: in, start: 8 + int64(length)}
	if s.start > in.Size {
		return nil, input.CutShort(s.start, in.Size)
	}
	if err := json.NewDecoder(io.LimitReader(in.R, int64(length))).Decode(&s.tensors); err != nil {
		return nil, fmt.Errorf("its safetensors header is malformed: %v", err) //nolint:errorlint // not the input's EOF
	}
	delete(s.tensors, "__metadata__")
	return openContainer(in, s)
}

func (s safetensorsFile) names() ([]string, error) { return slices.Sorted(maps.Keys(s.tensors)), nil }

func (s safetensorsFile) array(name string) (*array, error) {
	described, ok := s.tensors[name]
	if !ok {
		return nil, errNoArray
	}
	var t struct {
		Dtype   string   `json:"dtype"`
		Shape   []int64  `json:"shape"`
		Offsets [2]int64 `json:"data_offsets"`
	}
	err := json.Unmarshal(described, &t)
	from, to := t.Offsets[0], t.Offsets[1]
	if err != nil || from < 0 || to < from || slices.ContainsFunc(t.Shape, func(n int64) bool { return n < 0 }) {
		return nil, fmt.Errorf("its description is malformed: %s", say.Quote(described))
	}
	e, ok := tensorTypes[t.Dtype]
	if !ok {
		return nil, fmt.Errorf("its type %s is not supported; save it as float16, bfloat16 or float32",
			say.Quote(t.Dtype))
	}
	if to > s.in.Size-s.start {
		return nil, input.CutShort(s.start+min(to, math.MaxInt64-s.start), s.in.Size)
	}
	size := float64(e.Size) // a float cannot overflow, and is exact up to the size of any file
	for _, extent := range t.Shape {
		size *= float64(extent)
	}
	if size != float64(to-from) {
		return nil, fmt.Errorf("its shape %v does not match its %d bytes", t.Shape, to-from)
	}
	a := &array{element: e, shape: t.Shape, r: io.NewSectionReader(s.in.At, s.start+from, to-from)}
	a.matrix = func() (*matrix, error) { return newMatrix(s.in, a.r, e, a.shape, s.start+from) }
	return a, nil
}
