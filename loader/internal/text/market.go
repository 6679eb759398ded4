package text

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"

	"github.com/rankseek/rankseek/loader/internal/input"
	"github.com/rankseek/rankseek/loader/internal/parse"
	"github.com/rankseek/rankseek/loader/internal/say"
	"github.com/rankseek/rankseek/loader/internal/sparse"
)

// A Matrix Market file has a banner, comments that start with %, a line with the size, and then
// either "row column value" for each entry, counted from 1, or every value, column after column.
// Of a symmetric matrix it has only the lower triangle.
type market struct {
	lines            *input.Lines
	dense, pattern   bool    // a pattern has no values: each entry is 1
	mirror           float64 // what an entry is multiplied by across the diagonal, or 0
	rows, dim, count int64

	done    int64
	place   sparse.Entry // of the next value, if dense
	pending *sparse.Entry
}

func isMarketBanner(line []byte) bool {
	const banner = "%%matrixmarket"
	return len(line) >= len(banner) && strings.EqualFold(string(line[:len(banner)]), banner)
}

// OpenMarket opens a Matrix Market file.
func OpenMarket(in *input.File) (*input.Content, error) {
	t, err := in.Text()
	if err != nil {
		return nil, err
	}
	m := &market{lines: input.NewLines(t.R)}
	if err = m.readBanner(); err == nil {
		err = m.readSize()
	}
	if err != nil {
		return nil, fmt.Errorf("line %d: %w", m.lines.Number, err)
	}
	in.Info.Rows, in.Info.Dim = m.rows, int(m.dim)
	return input.Array(sparse.NewRows(m.rows, sparse.Sort(in, func() (sparse.Entry, error) {
		e, err := m.next()
		if err != nil && !errors.Is(err, io.EOF) {
			err = fmt.Errorf("line %d: %w", m.lines.Number, err)
		}
		return e, err
	}))), nil
}

func (m *market) readBanner() error {
	line, err := m.nextLine(false)
	if err != nil && !errors.Is(err, io.EOF) {
		return err
	}
	words := strings.Fields(strings.ToLower(string(line)))
	if !isMarketBanner(line) || len(words) != 5 || words[1] != "matrix" {
		return fmt.Errorf("expected a banner such as %q, found %s",
			"%%MatrixMarket matrix coordinate real general", say.Quote(line))
	}
	mirror, known := map[string]float64{"general": 0, "symmetric": 1, "hermitian": 1,
		"skew-symmetric": -1}[words[4]]
	m.dense, m.pattern, m.mirror = words[2] == "array", words[3] == "pattern", mirror
	if words[3] == "complex" {
		return errors.New("it holds complex numbers, which have no order")
	}
	numbers := slices.Contains([]string{"real", "double", "integer", "unsigned-integer"}, words[3])
	if !known || !m.dense && words[2] != "coordinate" || !numbers && (!m.pattern || m.dense) {
		return fmt.Errorf("the kind of matrix in %s is unknown", say.Quote(strings.Join(words[2:], " ")))
	}
	return nil
}

func (m *market) readSize() error {
	line, err := m.nextLine(true)
	if errors.Is(err, io.EOF) {
		return errors.New("cut short: expected the size of the matrix")
	} else if err != nil {
		return err
	}
	sizes, fields := []*int64{&m.rows, &m.dim, &m.count}, bytes.Fields(line)
	if m.dense {
		sizes = sizes[:2]
	}
	for i, size := range sizes {
		if len(fields) == len(sizes) {
			*size, err = strconv.ParseInt(string(fields[i]), 10, 64)
		}
		if len(fields) != len(sizes) || err != nil || *size < 0 {
			return fmt.Errorf("expected the size of the matrix as %d integers, found %s",
				len(sizes), say.Quote(line))
		}
	}
	if m.mirror != 0 && m.rows != m.dim {
		return fmt.Errorf("a symmetric matrix cannot have %d rows and %d columns", m.rows, m.dim)
	}
	if m.dense {
		m.count = map[float64]int64{0: m.rows * m.dim, 1: m.rows * (m.rows + 1) / 2,
			-1: m.rows * (m.rows - 1) / 2}[m.mirror]
		m.place.Row = m.top(0)
	}
	return sparse.Check(m.rows, m.dim)
}

// top is the first row that a dense file gives of a column.
func (m *market) top(column int64) int64 {
	switch m.mirror {
	case 1:
		return column
	case -1:
		return column + 1 // the diagonal is zero
	}
	return 0
}

func (m *market) nextLine(skipComments bool) ([]byte, error) {
	for {
		line, err := nextWordLine(m.lines)
		if line = parse.Trim(line); err != nil || len(line) > 0 && (!skipComments || line[0] != '%') {
			return line, err
		}
	}
}

func (m *market) next() (e sparse.Entry, err error) {
	if m.pending != nil {
		e, m.pending = *m.pending, nil
		return e, nil
	}
	line, err := m.nextLine(true)
	switch {
	case errors.Is(err, io.EOF) && m.done < m.count:
		return e, fmt.Errorf("cut short: expected %d entries, found %d", m.count, m.done)
	case err != nil:
		return e, err
	case m.done == m.count:
		return e, fmt.Errorf("the header promises only %d entries", m.count)
	}
	m.done++
	if e, err = m.entry(line); err == nil && m.mirror != 0 && e.Row != e.Column {
		m.pending = &sparse.Entry{Row: e.Column, Column: e.Row, Value: m.mirror * e.Value}
	}
	return e, err
}

func (m *market) entry(line []byte) (sparse.Entry, error) {
	e, rest := m.place, line
	e.Value = 1
	if !m.pattern {
		var field []byte
		var ok bool
		rest, field = cutLastField(line)
		if e.Value, ok = parse.Plain(field); !ok {
			return e, fmt.Errorf("%s is not a number", say.Quote(field))
		}
	}
	if m.dense {
		if m.place.Row++; m.place.Row == m.rows {
			m.place.Column++
			m.place.Row = m.top(m.place.Column)
		}
		if len(rest) > 0 {
			return e, fmt.Errorf("expected one value, found %s", say.Quote(line))
		}
		return e, nil
	}
	row, column := cutLastField(rest)
	e.Row, e.Column = int64(parse.Atoi(string(row)))-1, int64(parse.Atoi(string(column)))-1
	if e.Row < 0 || e.Row >= m.rows || e.Column < 0 || e.Column >= m.dim {
		return e, fmt.Errorf("%s does not start with a row from 1 to %d and a column from 1 to %d",
			say.Quote(line), m.rows, m.dim)
	}
	return e, nil
}
