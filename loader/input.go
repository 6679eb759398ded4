package loader

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"strconv"
)

// headBytes is how much of a file is looked at to tell its format. It spans three rows of MaxDim.
const headBytes = 1 << 20

// An input is one file on its way from bytes to rows.
type input struct {
	path string
	opt  Options
	said map[string]bool // notices given for any file of the input, which are not repeated

	r       *bufio.Reader // the content, decompressed
	file    io.ReaderAt   // the same at any offset, or nil
	size    int64         // of the content, or -1
	regular bool          // the path can be opened again
	closers []func() error
	decoded *text

	source  source
	info    Info
	named   bool  // info.Columns come from the file
	order   []int // if set, the first file's column i is this file's order[i]
	scratch []float64
	current Row
	row     int64 // the one being read
}

func (in *input) name() string {
	if in.path == "-" {
		return "standard input"
	}
	return in.path
}

func (in *input) place() string {
	if text, ok := in.source.(liner); ok {
		return fmt.Sprintf("line %d (row %d)", text.line(), in.row)
	}
	return fmt.Sprintf("row %d", in.row)
}

func (in *input) noticef(format string, args ...any) {
	if text := fmt.Sprintf(format, args...); in.opt.Notice != nil && !in.said[text] {
		in.said[text] = true
		in.opt.Notice(in.name() + ": " + text)
	}
}

// openBytes opens the file and looks through its compression.
func (in *input) openBytes() error {
	raw := in.opt.Stdin
	in.file, in.size = nil, -1
	if in.path != "-" {
		file, err := os.Open(in.path)
		if pathErr := (*fs.PathError)(nil); errors.As(err, &pathErr) {
			return pathErr.Err
		} else if err != nil {
			return err
		}
		in.closers = append(in.closers, file.Close)
		stat, err := file.Stat()
		if err != nil {
			return err
		}
		if stat.IsDir() {
			return errors.New("it is a directory; name the files in it, as in DIR/*.parquet")
		}
		if raw, in.regular = file, stat.Mode().IsRegular(); in.regular {
			in.file, in.size = file, stat.Size()
		}
	}
	in.buffer(raw)
	return in.decompress()
}

func (in *input) buffer(r io.Reader) {
	size := int64(headBytes)
	if in.size >= 0 {
		size = min(size, in.size+1)
	}
	in.r = bufio.NewReaderSize(r, int(size))
}

// head returns the start of the content, without consuming it.
func (in *input) head() ([]byte, error) {
	head, err := in.r.Peek(in.r.Size())
	if errors.Is(err, io.EOF) {
		in.size, err = int64(len(head)), nil
	}
	return head, err
}

// spool makes the content readable at any offset, by copying a stream to a temporary file.
func (in *input) spool() error {
	if in.file != nil {
		return nil
	}
	file, size, err := in.temporary(in.r)
	if err != nil {
		return err
	}
	in.file, in.size = file, size
	in.rewind()
	return nil
}

// rewind starts again at the first byte of a file that is readable at any offset.
func (in *input) rewind() { in.buffer(io.NewSectionReader(in.file, 0, in.size)) }

func (in *input) temporary(r io.Reader) (io.ReaderAt, int64, error) {
	file, err := os.CreateTemp("", "rankseek-input-*")
	if err != nil {
		return nil, 0, fmt.Errorf("this input needs a temporary copy: %w", err)
	}
	// Where an open file can be unlinked, even a killed process leaves nothing behind.
	if os.Remove(file.Name()) != nil {
		in.closers = append(in.closers, func() error { return os.Remove(file.Name()) })
	}
	in.closers = append(in.closers, file.Close)
	size, err := io.Copy(file, r)
	return file, size, err
}

func (in *input) open() error {
	if err := in.openBytes(); err != nil {
		return err
	}
	in.info = Info{Rows: -1}
	source, err := in.openFormat()
	if err != nil {
		return err
	}
	if err := checkDim(int64(in.info.Dim)); err != nil {
		return err
	}
	in.source = source
	if in.opt.Table && in.info.Columns == nil {
		for i := range in.info.Dim {
			in.info.Columns = append(in.info.Columns, positionName(i))
		}
	}
	return nil
}

func checkDim(dim int64) error {
	if dim < 1 {
		return errors.New("its rows hold no values")
	}
	if dim > MaxDim {
		return fmt.Errorf("its rows have %d values; the limit is %d", dim, MaxDim)
	}
	return nil
}

// positionName names a column that the file does not name.
func positionName(i int) string { return "c" + strconv.Itoa(i+1) }

// alignColumns matches named columns with those of the first file, whose order may differ.
func (in *input) alignColumns(first *input) error {
	if !in.named || !first.named {
		return nil
	}
	places := map[string][]int{}
	for i, name := range in.info.Columns {
		places[foldName(name)] = append(places[foldName(name)], i)
	}
	for _, name := range first.info.Columns {
		found := places[foldName(name)]
		if len(found) == 0 {
			return fmt.Errorf("it lacks the column %s of %s", quote(name), first.name())
		}
		in.order, places[foldName(name)] = append(in.order, found[0]), found[1:]
	}
	return nil
}

func (in *input) next(values []float64) (Row, error) {
	if in.source == nil {
		if err := in.open(); err != nil {
			return Row{}, err
		}
		if in.info.Dim != len(values) {
			return Row{}, errors.New("the file changed while it was being read")
		}
	}
	in.current = Row{Values: values}
	if err := in.source.next(&in.current); err != nil {
		if in.opt.Missing == RefuseMissing || !errors.As(err, new(nullError)) {
			return Row{}, err
		}
	}
	if in.order != nil {
		in.scratch = append(in.scratch[:0], values...)
		for i, from := range in.order {
			values[i] = in.scratch[from]
		}
	}
	return in.current, nil
}

func (in *input) close() error {
	var err error
	for i := len(in.closers) - 1; i >= 0; i-- {
		err = errors.Join(err, in.closers[i]())
	}
	in.closers, in.source, in.r, in.decoded = nil, nil, nil, nil
	return err
}

// errCutShort is the error for content that ends before its header says it does.
func errCutShort(expected, found int64) error {
	return fmt.Errorf("cut short: expected %d bytes, found %d", expected, found)
}
