package text

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"unicode/utf8"

	"golang.org/x/text/encoding"

	"github.com/rankseek/rankseek/loader/internal/dtype"
	"github.com/rankseek/rankseek/loader/internal/input"
	"github.com/rankseek/rankseek/loader/internal/parse"
)

// IsBinaryWords looks for a word2vec header, a word, and then bytes that are not text.
func IsBinaryWords(head []byte) bool {
	m := wordsHeader.FindSubmatch(head[:min(len(head), 64)])
	if m == nil {
		return false
	}
	_, values, _ := bytes.Cut(head[len(m[0]):], []byte{' '})
	line, _, _ := bytes.Cut(values, []byte{'\n'})
	dim := parse.Atoi(string(m[2]))
	if fields, numbers := trailingNumbers(append([]byte("word "), bytes.TrimSpace(line)...)); numbers > 0 &&
		numbers == fields-1 && numbers >= min(dim, 2) {
		return false
	}
	values = values[:min(len(values), 4*dim)]
	return !utf8.Valid(values) || bytes.ContainsFunc(values, func(r rune) bool { return r < '\t' })
}

// binaryWords reads word2vec's binary form: each word, a space and float32 values.
type binaryWords struct {
	r              *bufio.Reader
	promised, rows int64
	word, buffer   []byte
	ids            bool
	encoding       encoding.Encoding // of the words; nil is UTF-8
}

// OpenBinaryWords opens word2vec's binary form.
func OpenBinaryWords(in *input.File) (*input.Content, error) {
	line, _ := in.R.ReadSlice('\n')
	m := wordsHeader.FindSubmatch(line)
	if m == nil {
		return nil, errors.New("it does not start with the number of words and their dimension")
	}
	promised, err := promiseWords(in, m, 4)
	if err != nil {
		return nil, err
	}
	w := &binaryWords{r: in.R, promised: promised, buffer: make([]byte, 4*in.Info.Dim), ids: useWordsAsIDs(in)}
	if in.Options.Encoding != "" {
		w.encoding, err = input.NamedEncoding(in.Options.Encoding)
	}
	return input.Array(w), err
}

func (w *binaryWords) Next(row *input.Row) error {
	word, err := w.r.ReadSlice(' ')
	w.word = append(w.word[:0], bytes.TrimSuffix(bytes.TrimLeft(word, "\n"), []byte{' '})...)
	if w.rows == w.promised {
		if len(w.word) > 0 || err == nil {
			return fmt.Errorf("the header promises only %d words", w.promised)
		}
		return err
	}
	if err == nil {
		_, err = io.ReadFull(w.r, w.buffer)
	}
	switch {
	case input.EndsEarly(err):
		return fmt.Errorf("cut short: expected %d words, found %d", w.promised, w.rows)
	case errors.Is(err, bufio.ErrBufferFull):
		return errors.New("a word does not end")
	case err != nil:
		return err
	}
	w.rows++
	dtype.Named["float32"].Decode(row.Values, w.buffer)
	if !w.ids {
		return nil
	}
	if w.encoding != nil {
		if w.word, err = w.encoding.NewDecoder().Bytes(w.word); err != nil {
			return err
		}
	}
	return takeWord(row, w.word)
}
