// Package text reads the formats that are lines of text, apart from JSON: CSV and its kin, GloVe and
// word2vec (with its binary twin), svmlight, Matrix Market, and lists of ids.
package text

import (
	"bytes"

	"github.com/rankseek/rankseek/loader/internal/input"
	"github.com/rankseek/rankseek/loader/internal/parse"
)

// Detect tells the formats apart by their first lines. Whatever is not clearly another is a table.
func Detect(t *input.Text) string {
	var first [][]byte
	for l := t.Preview(); len(first) < 50; {
		line, err := l.NextFilled()
		if err != nil {
			break // the format's reader meets it again
		}
		if !parse.IsFence(line) {
			first = append(first, bytes.Clone(line))
		}
	}
	switch {
	case len(first) > 0 && isMarketBanner(first[0]):
		return "mtx"
	case isSVMLight(first):
		return "svmlight"
	case isWord2vec(first):
		return "word2vec"
	case isGloVe(first):
		return "glove"
	}
	return "csv"
}
