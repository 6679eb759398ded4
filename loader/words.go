package loader

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"regexp"
	"strconv"
	"unicode/utf8"
)

// word2vec files start with the number of words and the dimension; GloVe files do not.
var wordsHeader = regexp.MustCompile(`^(\d{1,15})[ \t]+(\d{1,9})[ \t]*(\r?\n|$)`)

func isBlank(r rune) bool { return r == ' ' || r == '\t' }

// trailingNumbers counts the fields of a line, and how many at its end, the first aside, are numbers.
func trailingNumbers(line []byte) (fields, numbers int) {
	for field := range bytes.FieldsFuncSeq(line, isBlank) {
		if _, ok := plainNumber(field); ok && fields > 0 {
			numbers++
		} else {
			numbers = 0
		}
		fields++
	}
	return fields, numbers
}

func isWord2vec(first [][]byte) bool {
	if len(first) < 2 {
		return false
	}
	m := wordsHeader.FindSubmatch(first[0])
	if m == nil {
		return false
	}
	fields, numbers := trailingNumbers(first[1])
	word := bytes.FieldsFunc(first[1], isBlank)[0]
	return fields > 2 && numbers == atoi(string(m[2])) || numbers > 0 && !isNumber(word)
}

// isGloVe looks for lines of one word and then numbers, separated by spaces.
func isGloVe(first [][]byte) bool {
	var regular, words, delimited int
	for i, line := range first {
		fields, numbers := trailingNumbers(line)
		word, _, _ := bytes.Cut(line, []byte{' '})
		if numbers == 0 && i == 0 {
			return false // a header
		}
		if numbers > 0 && numbers == fields-1 {
			regular++
		}
		if _, ok := plainNumber(word); !ok && numbers > 0 {
			words++
		}
		if len(word) > 1 && bytes.ContainsAny(word, ",;|\t") {
			delimited++
		}
	}
	return 2*regular > len(first) && 2*words >= len(first) && 2*delimited < len(first)
}

// wordRows reads GloVe and word2vec text, with the words as ids.
type wordRows struct {
	*lines
	promised, rows int64 // promised is -1 without a header
}

func openWords(in *input) (source, error) {
	t, err := in.text()
	if err != nil {
		return nil, err
	}
	w := &wordRows{lines: newLines(t.r), promised: -1}
	first, err := nextWordLine(t.preview())
	if errors.Is(err, io.EOF) {
		return nil, errors.New("it is empty")
	} else if err != nil {
		return nil, fmt.Errorf("its first line: %w", err)
	}
	if m := wordsHeader.FindSubmatch(first); m != nil && in.info.Format == "word2vec" {
		if w.promised, err = in.promiseWords(m, 2); err != nil {
			return nil, err
		}
		if _, err := nextWordLine(w.lines); err != nil {
			return nil, err
		}
	} else {
		_, in.info.Dim = trailingNumbers(first)
	}
	in.useWordsAsIDs()
	return in.project(w)
}

// promiseWords takes a word2vec header, after checking that the file can hold that many values
// of at least valueBytes each.
func (in *input) promiseWords(header [][]byte, valueBytes int64) (int64, error) {
	rows, _ := strconv.ParseInt(string(header[1]), 10, 64)
	dim := int64(atoi(string(header[2])))
	if err := checkDim(dim); err != nil {
		return 0, err
	}
	if in.size >= 0 && rows > in.size/(dim*valueBytes) {
		return 0, fmt.Errorf("cut short: its header promises %d words of dimension %d, which %d bytes cannot hold", rows, dim, in.size)
	}
	in.info.Rows, in.info.Dim = rows, int(dim)
	return rows, nil
}

func (in *input) useWordsAsIDs() {
	if in.opt.IDColumn != noColumn && !in.opt.Queries {
		in.info.IDs = StringIDs
	}
}

func nextWordLine(l *lines) ([]byte, error) {
	for {
		if line, err := l.nextFilled(); err != nil || !isFence(line) {
			return line, err
		}
	}
}

func (w *wordRows) next(row *Row) error {
	line, err := nextWordLine(w.lines)
	if errors.Is(err, io.EOF) && w.rows < w.promised {
		return fmt.Errorf("cut short: expected %d words, found %d", w.promised, w.rows)
	} else if err != nil {
		return err
	}
	if w.rows++; w.promised >= 0 && w.rows > w.promised {
		return fmt.Errorf("the header promises only %d words", w.promised)
	}
	// From the right, because a few words in the published GloVe files have spaces in them.
	rest := line
	for i := len(row.Values) - 1; i >= 0; i-- {
		var field []byte
		if rest, field = cutLastField(rest); len(rest) == 0 {
			return errWordCount(line, len(row.Values))
		}
		var ok bool
		if row.Values[i], ok = plainNumber(field); !ok {
			return fmt.Errorf("value %d, %s, is not a number", i+1, quote(field))
		}
	}
	if before, last := cutLastField(rest); len(before) > 0 && isNumber(last) {
		return errWordCount(line, len(row.Values))
	}
	return parseID(row, rest, true, false)
}

func errWordCount(line []byte, dim int) error {
	fields, _ := trailingNumbers(line)
	return fmt.Errorf("expected a word and %d values, found %d fields in all", dim, fields)
}

func cutLastField(line []byte) (rest, field []byte) {
	start := len(line)
	for start > 0 && !isBlank(rune(line[start-1])) {
		start--
	}
	end := start
	for end > 0 && isBlank(rune(line[end-1])) {
		end--
	}
	return line[:end], line[start:]
}

// isBinaryWords looks for a word2vec header, a word, and then bytes that are not text.
func isBinaryWords(head []byte) bool {
	m := wordsHeader.FindSubmatch(head[:min(len(head), 64)])
	if m == nil {
		return false
	}
	_, values, _ := bytes.Cut(head[len(m[0]):], []byte{' '})
	line, _, _ := bytes.Cut(values, []byte{'\n'})
	dim := atoi(string(m[2]))
	if fields, numbers := trailingNumbers(append([]byte("word "), bytes.TrimSpace(line)...)); numbers > 0 && numbers == fields-1 && numbers >= min(dim, 2) {
		return false
	}
	values = values[:min(len(values), 4*dim)]
	return !utf8.Valid(values) || bytes.ContainsFunc(values, func(r rune) bool { return r < '\t' })
}

// binaryWords reads word2vec's binary form: each word, a space and float32 values.
type binaryWords struct {
	r              *bufio.Reader
	promised, rows int64
	buffer         []byte
}

func openBinaryWords(in *input) (source, error) {
	line, _ := in.r.ReadSlice('\n')
	m := wordsHeader.FindSubmatch(line)
	if m == nil {
		return nil, errors.New("it does not start with the number of words and their dimension")
	}
	promised, err := in.promiseWords(m, 4)
	if err != nil {
		return nil, err
	}
	in.useWordsAsIDs()
	return in.project(&binaryWords{r: in.r, promised: promised, buffer: make([]byte, 4*in.info.Dim)})
}

func (w *binaryWords) next(row *Row) error {
	word, err := w.r.ReadSlice(' ')
	row.StringID = string(bytes.TrimSuffix(bytes.TrimLeft(word, "\n"), []byte{' '}))
	if w.rows == w.promised {
		if row.StringID != "" || err == nil {
			return fmt.Errorf("the header promises only %d words", w.promised)
		}
		return err
	}
	if err == nil {
		_, err = io.ReadFull(w.r, w.buffer)
	}
	switch {
	case endsEarly(err):
		return fmt.Errorf("cut short: expected %d words, found %d", w.promised, w.rows)
	case errors.Is(err, bufio.ErrBufferFull):
		return errors.New("a word does not end")
	case err != nil:
		return err
	}
	w.rows++
	rawElements["fvecs"].decode(row.Values, w.buffer)
	return checkStringID(row.StringID)
}
