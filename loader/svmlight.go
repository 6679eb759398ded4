package loader

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"math"
	"regexp"
	"strconv"
)

var (
	svmLabel   = regexp.MustCompile(`^[-+]?[\d.]+([eE][-+]?\d+)?(,\d+)*$`)
	svmFeature = regexp.MustCompile(`^(qid|\d+):[-+.\w]+$`)
)

// isSVMLight looks for lines of a label and then index:value pairs.
func isSVMLight(first [][]byte) bool {
	var pairs, others int
	for _, line := range first {
		line, _, _ = bytes.Cut(line, []byte{'#'})
		for i, field := range bytes.Fields(line[:min(len(line), 200)]) {
			if svmFeature.Match(field) {
				pairs++
			} else if i > 0 || !svmLabel.Match(field) {
				others++
			}
		}
	}
	return pairs > others
}

// svmRows reads svmlight text as dense rows. Labels, query ids and comments are not used.
type svmRows struct {
	*lines
	base int
	seen []int // for each column, the last line that set it
}

// features calls visit for each pair on the next line that holds a row.
func (s *svmRows) features(visit func(index int, value []byte) error) error {
	var line []byte
	for len(line) == 0 || isFence(line) {
		var err error
		if line, err = s.nextFilled(); err != nil {
			return err
		}
		line, _, _ = bytes.Cut(line, []byte{'#'})
	}
	first := true
	for field := range bytes.FieldsSeq(line) {
		name, value, isPair := bytes.Cut(field, []byte{':'})
		isLabel := first && !isPair
		if first = false; isLabel || string(name) == "qid" {
			continue
		}
		index, err := strconv.ParseUint(string(name), 10, 31)
		if !isPair || err != nil {
			return fmt.Errorf("%s is not of the form index:value", quote(field))
		}
		if err := visit(int(index), value); err != nil {
			return err
		}
	}
	return nil
}

// openSVMLight reads the file twice, since only its last line settles the dimension.
func openSVMLight(in *input) (source, error) {
	t, err := in.text()
	if err != nil {
		return nil, err
	}
	again := t.r
	if in.file == nil {
		file, size, err := in.temporary(t.r)
		if err != nil {
			return nil, err
		}
		t.r, again = io.NewSectionReader(file, 0, size), io.NewSectionReader(file, 0, size)
	}
	s := &svmRows{lines: newLines(t.r)}
	lowest, highest := math.MaxInt, -1
	for in.info.Rows = 0; ; in.info.Rows++ {
		err := s.features(func(index int, _ []byte) error {
			lowest, highest = min(lowest, index), max(highest, index)
			return nil
		})
		if errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			return nil, fmt.Errorf("line %d: %w", s.number, err)
		}
	}
	if in.file != nil {
		in.rewind()
		in.decoded = nil
		if t, err = in.text(); err != nil {
			return nil, err
		}
		again = t.r
	}

	switch dim := in.opt.Dim; {
	case in.opt.IndexBase != "":
		s.base = atoi(in.opt.IndexBase)
	case lowest == 0:
	case dim == 0 || highest >= dim || highest < 0:
		s.base = 1
	default:
		return nil, errors.New("its features may be numbered from 0 or from 1; choose with --index-base")
	}
	if in.info.Dim = in.opt.Dim; in.info.Dim == 0 {
		in.info.Dim = highest + 1 - s.base
	}
	in.info.IndexBase = strconv.Itoa(s.base)
	if err := checkSparse(in.info.Rows, int64(in.info.Dim)); err != nil {
		return nil, err
	}
	s.lines, s.seen = newLines(again), make([]int, in.info.Dim)
	return in.project(s)
}

func (s *svmRows) next(row *Row) error {
	clear(row.Values)
	return s.features(func(index int, text []byte) error {
		column := index - s.base
		if column < 0 || column >= len(row.Values) {
			return fmt.Errorf("feature %d lies outside %d to %d", index, s.base, len(row.Values)-1+s.base)
		}
		if s.seen[column] == s.number {
			return fmt.Errorf("feature %d appears twice", index)
		}
		value, ok := plainNumber(text)
		if !ok {
			return fmt.Errorf("feature %d: %s is not a number", index, quote(text))
		}
		s.seen[column], row.Values[column] = s.number, value
		return nil
	})
}
