package arrays

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"

	"github.com/rankseek/rankseek/loader/internal/dtype"
	"github.com/rankseek/rankseek/loader/internal/input"
	"github.com/rankseek/rankseek/loader/internal/say"
)

// A FAISS index is four letters for its kind, and a faissHeader. A flat index goes on with the number of
// its floats and then those. An IndexIDMap goes on with the index that it wraps, the number of its
// ids, and those as int64.
type faissHeader struct {
	Kind    [4]byte
	Dim     int32
	Rows    int64
	Unused  [2]int64
	Trained bool
	Metric  int32
}

// IsFAISS recognises an index of floats of any kind, by the constant that fills two unused fields.
func IsFAISS(head []byte) bool {
	var h faissHeader
	_, err := binary.Decode(head, binary.LittleEndian, &h)
	return err == nil && h.Kind[0] == 'I' && h.Unused == [2]int64{1 << 20, 1 << 20}
}

// OpenFAISS opens an IndexFlat, alone or in an IndexIDMap.
func OpenFAISS(in *input.File) (*input.Content, error) {
	if err := in.Spool(); err != nil {
		return nil, err
	}
	r := io.NewSectionReader(in.At, 0, in.Size)
	h, err := readFAISSHeader(r)
	mapped := err == nil && (string(h.Kind[:]) == "IxMp" || string(h.Kind[:]) == "IxM2")
	if mapped {
		h, err = readFAISSHeader(r)
	}
	if err != nil {
		return nil, err
	}
	if kind := string(h.Kind[:]); kind != "IxF2" && kind != "IxFI" && kind != "IxFl" {
		return nil, fmt.Errorf("it is a FAISS index of the kind %s, and only a flat one is read; give the vectors "+
			"that it was built from, or np.save(path, index.reconstruct_n(0, index.ntotal))", say.Quote(kind))
	}
	if h.Rows < 0 {
		return nil, errors.New("damaged: an impossible number of rows")
	}
	if in.Info.Metric = map[int32]string{0: "ip", 1: "euclidean"}[h.Metric]; in.Info.Metric == "" {
		in.Noticef("taking no metric from the file: FAISS's metric %d is neither L2 nor the inner product",
			h.Metric)
	}
	start, _ := r.Seek(0, io.SeekCurrent) // a section cannot fail to say where it is
	start += 8
	m, err := newMatrix(in, nil, dtype.Named["float32"], []int64{h.Rows, int64(h.Dim)}, start)
	if err != nil {
		return nil, err
	}
	end := m.end()
	if m.r = input.Buffered(io.NewSectionReader(in.At, start, end-start)); mapped && end <= in.Size {
		end += 8 + 8*h.Rows
	}
	if end > in.Size {
		return nil, input.CutShort(end, in.Size)
	}
	if end < in.Size {
		return nil, fmt.Errorf("damaged: its header accounts for %d bytes, but it has %d", end, in.Size)
	}
	s := &besideMatrix{matrix: m}
	if mapped && !in.Options.Queries && in.Options.IDColumn != input.NoColumn {
		ids := io.NewSectionReader(in.At, m.end()+8, 8*h.Rows)
		s.ids = idReader(in, &array{element: dtype.Type{Kind: 'i', Size: 8}, r: ids}, "id_map")
	}
	return input.Array(s), nil
}

func readFAISSHeader(r *io.SectionReader) (h faissHeader, err error) {
	if err = binary.Read(r, binary.LittleEndian, &h); err == nil && h.Metric > 1 {
		err = binary.Read(r, binary.LittleEndian, new(float32)) // the argument of such a metric
	}
	if input.EndsEarly(err) {
		err = fmt.Errorf("cut short: expected a FAISS header in the %d bytes found", r.Size())
	}
	return h, err
}
