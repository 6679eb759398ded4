package sparse

import (
	"bufio"
	"cmp"
	"container/heap"
	"encoding/binary"
	"errors"
	"io"
	"math"
	"slices"

	"github.com/rankseek/rankseek/loader/internal/input"
)

const (
	runEntries = 2 << 20 // held in memory at once
	entryBytes = 24
)

// Sort puts entries in the order of their rows, in bounded memory: it writes sorted runs to a
// temporary file, and merges them. The sort is stable, so that entries at one place add up in the
// order of the file. The first call reads the whole matrix.
func Sort(in *input.File, pull Entries) Entries { return sortInRuns(in, pull, runEntries) }

func sortInRuns(in *input.File, pull Entries, most int) Entries {
	var merged Entries
	return func() (_ Entry, err error) {
		if merged == nil {
			if merged, err = writeRuns(in, pull, most); err != nil {
				return Entry{}, err
			}
		}
		return merged()
	}
}

func writeRuns(in *input.File, pull Entries, most int) (Entries, error) {
	var (
		runs    runHeap
		run     []Entry
		w       io.WriterAt
		r       io.ReaderAt
		written int64
	)
	for {
		e, err := pull()
		ended := errors.Is(err, io.EOF)
		if err != nil && !ended {
			return nil, err
		}
		if !ended {
			if run = append(run, e); len(run) < most {
				continue
			}
		}
		slices.SortStableFunc(run, func(a, b Entry) int { return cmp.Compare(a.Row, b.Row) })
		if ended { // the last run stays in memory
			return merge(append(runs, &cursor{pull: fromSlice(run), order: len(runs)}))
		}
		if w == nil {
			if w, r, err = in.Scratch(); err != nil {
				return nil, err
			}
		}
		if err := writeRun(io.NewOffsetWriter(w, written), run); err != nil {
			return nil, err
		}
		size := int64(len(run)) * entryBytes
		runs = append(runs, &cursor{pull: fromFile(io.NewSectionReader(r, written, size)), order: len(runs)})
		run, written = run[:0], written+size
	}
}

func writeRun(w io.Writer, run []Entry) error {
	buffered := bufio.NewWriterSize(w, 64<<10)
	for _, e := range run {
		data := binary.LittleEndian.AppendUint64(buffered.AvailableBuffer(), uint64(e.Row))
		data = binary.LittleEndian.AppendUint64(data, uint64(e.Column))
		_, _ = buffered.Write(binary.LittleEndian.AppendUint64(data, math.Float64bits(e.Value))) // Flush reports it
	}
	return buffered.Flush()
}

func fromFile(r io.Reader) Entries {
	buffered, data := bufio.NewReaderSize(r, 32<<10), make([]byte, entryBytes)
	return func() (Entry, error) {
		_, err := io.ReadFull(buffered, data)
		word := func(i int) uint64 { return binary.LittleEndian.Uint64(data[8*i:]) }
		return Entry{int64(word(0)), int64(word(1)), math.Float64frombits(word(2))}, err
	}
}

func fromSlice(run []Entry) Entries {
	return func() (e Entry, _ error) {
		if len(run) == 0 {
			return e, io.EOF
		}
		e, run = run[0], run[1:]
		return e, nil
	}
}

// A cursor is a run with its next entry.
type cursor struct {
	pull  Entries
	ahead Entry
	order int
}

type runHeap []*cursor

func (h runHeap) Len() int      { return len(h) }
func (h runHeap) Swap(i, j int) { h[i], h[j] = h[j], h[i] }
func (h *runHeap) Push(c any)   { *h = append(*h, c.(*cursor)) }
func (h *runHeap) Pop() any     { *h = (*h)[:len(*h)-1]; return nil }

func (h runHeap) Less(i, j int) bool {
	return cmp.Or(cmp.Compare(h[i].ahead.Row, h[j].ahead.Row), h[i].order-h[j].order) < 0
}

func merge(runs []*cursor) (Entries, error) {
	var h runHeap
	for _, c := range runs {
		var err error
		if c.ahead, err = c.pull(); err == nil {
			heap.Push(&h, c)
		} else if !errors.Is(err, io.EOF) {
			return nil, err
		}
	}
	return func() (e Entry, err error) {
		if len(h) == 0 {
			return e, io.EOF
		}
		e = h[0].ahead
		if h[0].ahead, err = h[0].pull(); errors.Is(err, io.EOF) {
			heap.Pop(&h)
			return e, nil
		}
		heap.Fix(&h, 0)
		return e, err
	}, nil
}
