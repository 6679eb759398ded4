package loader

import (
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"slices"
	"strconv"

	"github.com/rankseek/rankseek/loader/internal/input"
	"github.com/rankseek/rankseek/loader/internal/say"
	"github.com/rankseek/rankseek/loader/internal/table"
)

// A Reader streams the rows of one or more files. It does not look for repeated ids: that takes
// memory for every row, so it is left to whatever stores them.
type Reader struct {
	paths []string
	opt   Options
	said  map[string]bool // notices given for any file, which are not repeated

	// What failed attempts have shown of the attributes, and how many there were.
	learned  map[string]table.Type
	lateKeys []string // of JSON
	attempts int

	progress
}

// progress is the state of one attempt to read the input.
type progress struct {
	info       Info
	parts      []*part // not yet finished; one that can be opened again waits closed
	attributes *attributeSet
	reopens    bool // every part can be opened again
	ranged     bool // the ids come from the parts' labels

	values  []float64
	pos     int64 // rows read from all files, dropped ones included
	dropped int64
	filled  int64
	err     error
}

// Info describes the whole input.
func (r *Reader) Info() Info { return r.info }

func (r *Reader) noticeOnce(prefix, message string) {
	if !r.said[message] {
		r.said[message] = true
		r.opt.noticef("%s%s", prefix, message)
	}
}

// Next returns the next row, or [io.EOF] after the last. The row's slices are valid until the
// next call. After an error, every call returns that error.
func (r *Reader) Next() (Row, error) {
	for r.err == nil {
		if len(r.parts) == 0 {
			r.err = r.finish()
			break
		}
		p := r.parts[0]
		row, err := p.next(r.values)
		if err == io.EOF { //nolint:errorlint // a wrapped EOF is a file cut short
			r.err, r.parts = p.close(), r.parts[1:]
			continue
		}
		keep, err := r.accept(p, &row, err)
		if err != nil {
			r.err = r.opt.spellError(fmt.Errorf("%s: %s: %w", p.name(), p.place(), r.attributes.explain(err)))
			break
		}
		p.row++
		r.pos++
		if keep {
			return row, nil
		}
	}
	return Row{}, r.err
}

// accept completes and checks a row, which came with the error err. It reports false for one to drop.
func (r *Reader) accept(p *part, row *Row, err error) (keep bool, _ error) {
	if err != nil {
		gap, isGap := errors.AsType[input.Gap](err)
		if isGap && r.opt.Missing == DropMissing {
			r.dropped++
			return false, nil
		}
		if !isGap || !gap.Fillable || r.opt.Missing != FillMissing {
			return false, err
		}
	}
	if err := r.setID(p, row); err != nil {
		return false, err
	}
	if keep, err = r.checkValues(row.Values); keep {
		row.Attributes, err = r.attributes.convert(p, row.Attributes)
	}
	return keep, err
}

func (r *Reader) setID(p *part, row *Row) error {
	own := IDKind(p.info.IDs)
	if r.ranged {
		row.IntID, own = p.labels.Start+p.labels.Step*p.row, IntIDs
	}
	switch {
	case r.info.IDs == NoIDs:
		row.IntID = r.pos
	case r.info.IDs == StringIDs && own == IntIDs:
		row.IntID, row.StringID = 0, strconv.FormatInt(row.IntID, 10)
	case r.info.IDs == IntIDs && own == StringIDs:
		id, err := strconv.ParseInt(row.StringID, 10, 64)
		if err != nil {
			return fmt.Errorf("the id %s is not a 64-bit integer", say.Quote(row.StringID))
		}
		row.IntID, row.StringID = id, ""
	}
	return nil
}

func (r *Reader) checkValues(values []float64) (keep bool, _ error) {
	// What lies below the midpoint of the largest float32 and 2^128 still rounds to a float32.
	limit := 0x1.ffffffp127
	if r.opt.Table || r.opt.Queries {
		limit = math.Inf(1)
	}
	for i, value := range values {
		if math.Abs(value) < limit {
			continue
		}
		switch {
		case math.IsInf(value, 0):
			return false, fmt.Errorf("%s is infinite", r.column(i))
		case !math.IsNaN(value):
			return false, fmt.Errorf("%s is %g, beyond the range of float32", r.column(i), value)
		case r.opt.Missing == DropMissing:
			r.dropped++
			return false, nil
		case r.opt.Missing == FillMissing:
			r.filled++
			values[i] = r.opt.Fill
		case r.opt.Queries:
			return false, fmt.Errorf("%s is missing or NaN", r.column(i))
		default:
			return false, fmt.Errorf("%s is missing or NaN; %s skips such rows, and %s fills them",
				r.column(i), say.Missing.To("drop"), say.Missing.To("0"))
		}
	}
	return true, nil
}

func (r *Reader) column(i int) string {
	if r.info.Columns != nil {
		return "column " + say.Quote(r.info.Columns[i])
	}
	return fmt.Sprintf("column %d of %d", i+1, r.info.Dim)
}

func (r *Reader) finish() error {
	if r.dropped > 0 {
		r.noticeOnce("", fmt.Sprintf("dropped %d of %d rows for missing values", r.dropped, r.pos))
	}
	if r.filled > 0 {
		r.noticeOnce("", fmt.Sprintf("filled missing values with %g, %d in all", r.opt.Fill, r.filled))
	}
	if r.pos > r.dropped {
		r.attributes.report(func(format string, args ...any) { r.noticeOnce("", fmt.Sprintf(format, args...)) })
	}
	return io.EOF
}

// maxAttempts bounds how often an input is read. Each further attempt corrects one attribute.
const maxAttempts = 32

// Retry starts again at the first row if [Reader.Next] failed only because the first rows misled it
// about an attribute: integers were followed by a fraction, or a JSON key came late. Info then
// changes, and the caller discards the rows that it has. Retry reports false after any other error,
// and if an input cannot be read twice.
func (r *Reader) Retry() (bool, error) {
	lesson := r.attributes.lesson
	if r.attempts++; lesson == nil || !r.reopens || r.attempts >= maxAttempts {
		return false, nil
	}
	r.opt.noticef("starting again with the attribute %s as %s", say.Quote(lesson.name), known(lesson.typ))
	if r.learned[lesson.name] = lesson.typ; lesson.key != "" {
		r.lateKeys = append(r.lateKeys, lesson.key)
	}
	err := r.Rewind()
	return err == nil, err
}

// CanRewind reports whether the input can be read twice, as files can and pipes cannot.
func (r *Reader) CanRewind() bool { return r.reopens }

// Rewind starts again at the first row. Notices are not repeated.
func (r *Reader) Rewind() error {
	if !r.reopens {
		return errors.New("the input cannot be read twice")
	}
	err := r.closeParts()
	if err == nil {
		r.progress = progress{attributes: newAttributeSet(&r.opt, r.learned)}
		err = r.open()
	}
	r.err = r.opt.spellError(err)
	return r.err
}

// Close releases the files. It does not close standard input.
func (r *Reader) Close() error {
	r.err = os.ErrClosed
	return r.closeParts()
}

func (r *Reader) closeParts() (err error) {
	for _, p := range r.parts {
		err = errors.Join(err, p.close())
	}
	r.parts = nil
	return err
}

// ReadMatrix reads a file into memory, row after row, rounded to float32. If maxRows is positive
// it stops after that many. The Info counts the rows returned.
func ReadMatrix(path string, opt Options, maxRows int) (flat []float32, info Info, err error) {
	r, err := Open([]string{path}, opt)
	if err != nil {
		return nil, Info{}, err
	}
	defer func() { err = errors.Join(err, r.Close()) }()
	info = r.Info()
	limit := int64(math.MaxInt64)
	if maxRows > 0 {
		limit = int64(maxRows)
	}
	if size := r.parts[0].file.Size; info.Rows > 0 && size > 0 {
		// A value takes a byte or more unless it is compressed, so this trusts no header.
		flat = make([]float32, 0, min(info.Rows, limit, size/int64(info.Dim))*int64(info.Dim))
	}
	for info.Rows = 0; info.Rows < limit; info.Rows++ {
		row, err := r.Next()
		if errors.Is(err, io.EOF) {
			break
		}
		if err != nil {
			return nil, Info{}, err
		}
		start := len(flat)
		flat = slices.Grow(flat, info.Dim)[:start+info.Dim]
		for i, value := range row.Values {
			flat[start+i] = float32(value)
		}
	}
	return flat, info, nil
}
