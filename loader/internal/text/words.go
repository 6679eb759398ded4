package text

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"regexp"
	"strconv"

	"github.com/rankseek/rankseek/loader/internal/input"
	"github.com/rankseek/rankseek/loader/internal/parse"
	"github.com/rankseek/rankseek/loader/internal/say"
)

// word2vec files start with the number of words and the dimension; GloVe files do not.
var wordsHeader = regexp.MustCompile(`^(\d{1,15})[ \t]+(\d{1,9})[ \t]*(\r?\n|$)`)

func isBlank(r rune) bool { return r == ' ' || r == '\t' }

// trailingNumbers counts the fields of a line, and how many at its end, the first aside, are numbers.
func trailingNumbers(line []byte) (fields, numbers int) {
	for field := range bytes.FieldsFuncSeq(line, isBlank) {
		if _, ok := parse.Plain(field); ok && fields > 0 {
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
	return fields > 2 && numbers == parse.Atoi(string(m[2])) || numbers > 0 && !parse.IsNumber(word)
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
		if _, ok := parse.Plain(word); !ok && numbers > 0 {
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
	*input.Lines
	promised, rows int64 // promised is -1 without a header
	ids            bool
}

// OpenWords opens GloVe or word2vec text.
func OpenWords(in *input.File) (*input.Content, error) {
	t, err := in.Text()
	if err != nil {
		return nil, err
	}
	w := &wordRows{Lines: input.NewLines(t.R), promised: -1}
	first, err := nextWordLine(t.Preview())
	if errors.Is(err, io.EOF) {
		return nil, input.Empty("it is empty")
	} else if err != nil {
		return nil, fmt.Errorf("its first line: %w", err)
	}
	if m := wordsHeader.FindSubmatch(first); m != nil && in.Info.Format == "word2vec" {
		if w.promised, err = promiseWords(in, m, 2); err != nil {
			return nil, err
		}
		if _, err := nextWordLine(w.Lines); err != nil {
			return nil, err
		}
	} else {
		_, in.Info.Dim = trailingNumbers(first)
	}
	w.ids = useWordsAsIDs(in)
	return input.Array(w), nil
}

// promiseWords takes a word2vec header, after checking that the file can hold that many values
// of at least valueBytes each.
func promiseWords(in *input.File, header [][]byte, valueBytes int64) (int64, error) {
	rows, _ := strconv.ParseInt(string(header[1]), 10, 64)
	dim := int64(parse.Atoi(string(header[2])))
	if err := input.CheckDim(dim); err != nil {
		return 0, err
	}
	if in.Size >= 0 && rows > in.Size/(dim*valueBytes) {
		return 0, fmt.Errorf("cut short: its header promises %d words of dimension %d, "+
			"which %d bytes cannot hold", rows, dim, in.Size)
	}
	in.Info.Rows, in.Info.Dim = rows, int(dim)
	return rows, nil
}

func useWordsAsIDs(in *input.File) bool {
	if in.Options.IDColumn == input.NoColumn || in.Options.Queries {
		return false
	}
	in.Info.IDs, in.Info.IDColumn = input.StringIDs, "word"
	return true
}

// takeWord makes a word the id. The tools that write these files cut long words, even inside a character.
func takeWord(row *input.Row, word []byte) error {
	row.StringID = string(word)
	if err := input.CheckDecoded("the word", word); err != nil {
		return input.BadID(fmt.Errorf("%w; or if only this word is broken, %s skips it",
			err, say.Missing.To("drop")))
	}
	return nil
}

func nextWordLine(l *input.Lines) ([]byte, error) {
	for {
		if line, err := l.NextFilled(); err != nil || !parse.IsFence(line) {
			return line, err
		}
	}
}

func (w *wordRows) Next(row *input.Row) error {
	line, err := nextWordLine(w.Lines)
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
		if row.Values[i], ok = parse.Plain(field); !ok {
			return fmt.Errorf("value %d, %s, is not a number", i+1, say.Quote(field))
		}
	}
	if before, last := cutLastField(rest); len(before) > 0 && parse.IsNumber(last) {
		return errWordCount(line, len(row.Values))
	}
	if !w.ids {
		return nil
	}
	return takeWord(row, rest)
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
