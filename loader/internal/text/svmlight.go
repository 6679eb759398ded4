package text

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"math"
	"regexp"
	"strconv"

	"github.com/rankseek/rankseek/loader/internal/input"
	"github.com/rankseek/rankseek/loader/internal/parse"
	"github.com/rankseek/rankseek/loader/internal/say"
	"github.com/rankseek/rankseek/loader/internal/sparse"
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
	*input.Lines
	base int
	seen []int // for each column, the last line that set it
}

// features calls visit for each pair on the next line that holds a row.
func (s *svmRows) features(visit func(index int, value []byte) error) error {
	var line []byte
	for len(line) == 0 || parse.IsFence(line) {
		var err error
		if line, err = s.NextFilled(); err != nil {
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
			return fmt.Errorf("%s is not of the form index:value", say.Quote(field))
		}
		if err := visit(int(index), value); err != nil {
			return err
		}
	}
	return nil
}

// OpenSVMLight reads the file twice, since only its last line settles the dimension.
func OpenSVMLight(in *input.File) (*input.Content, error) {
	t, err := in.Text()
	if err != nil {
		return nil, err
	}
	again := t.R
	if in.At == nil {
		file, size, err := in.Temporary(t.R)
		if err != nil {
			return nil, err
		}
		t.R, again = io.NewSectionReader(file, 0, size), io.NewSectionReader(file, 0, size)
	}
	s := &svmRows{Lines: input.NewLines(t.R)}
	lowest, highest := math.MaxInt, -1
	for in.Info.Rows = 0; ; in.Info.Rows++ {
		err := s.features(func(index int, _ []byte) error {
			lowest, highest = min(lowest, index), max(highest, index)
			return nil
		})
		if errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			return nil, fmt.Errorf("line %d: %w", s.Number, err)
		}
	}
	if in.At != nil {
		in.Rewind()
		if t, err = in.Text(); err != nil {
			return nil, err
		}
		again = t.R
	}

	switch dim := in.Options.Dim; {
	case in.Options.IndexBase != "":
		s.base = parse.Atoi(in.Options.IndexBase)
	case lowest == 0:
	case dim == 0 || highest >= dim || highest < 0:
		s.base = 1
	default:
		return nil, fmt.Errorf("its features may be numbered from 0 or from 1; choose with %v", say.IndexBase)
	}
	if in.Info.Dim = in.Options.Dim; in.Info.Dim == 0 {
		in.Info.Dim = highest + 1 - s.base
	}
	in.Info.IndexBase = strconv.Itoa(s.base)
	if err := sparse.Check(in.Info.Rows, int64(in.Info.Dim)); err != nil {
		return nil, err
	}
	s.Lines, s.seen = input.NewLines(again), make([]int, in.Info.Dim)
	return input.Array(s), nil
}

func (s *svmRows) Next(row *input.Row) error {
	clear(row.Values)
	return s.features(func(index int, text []byte) error {
		column := index - s.base
		if column < 0 || column >= len(row.Values) {
			return fmt.Errorf("feature %d lies outside %d to %d", index, s.base, len(row.Values)-1+s.base)
		}
		if s.seen[column] == s.Number {
			return fmt.Errorf("feature %d appears twice", index)
		}
		value, ok := parse.Plain(text)
		if !ok {
			return fmt.Errorf("feature %d: %s is not a number", index, say.Quote(text))
		}
		s.seen[column], row.Values[column] = s.Number, value
		return nil
	})
}
