// Package export writes a stream of rows as Parquet, Arrow, npy, fvecs, CSV or JSON Lines, value for value.
package export

import (
	"fmt"
	"io"
	"math"
	"slices"
	"strconv"
)

// Formats lists what [New] can write.
var Formats = []string{"parquet", "arrow", "npy", "fvecs", "csv", "jsonl"}

// HoldsIDs reports whether a format has a place for ids.
func HoldsIDs(format string) bool { return format != "npy" && format != "fvecs" }

// A Shape describes the rows to be written.
type Shape struct {
	Rows, Dim int
	StringIDs bool
	Float64   bool     // the values are not all float32s
	Columns   []string // a column for each value, or nil for one column of vectors
}

// A Row has the id that its Shape says, and Dim values.
type Row struct {
	IntID    int64
	StringID string
	Values   []float64
}

// A Writer writes one file.
type Writer interface {
	Write(Row) error
	// Finish writes what ends the file. It does not close the destination.
	Finish() error
}

// New starts a file of one of [Formats].
func New(w io.Writer, format string, shape Shape) (Writer, error) {
	w = struct{ io.Writer }{w} // the libraries close whatever can be closed
	switch format {
	case "parquet", "arrow":
		return newColumnar(w, format, shape)
	case "npy":
		return newNpy(w, shape)
	case "fvecs":
		return &binaryWriter{w: w, lengths: true}, nil
	case "csv":
		return newCSV(w, shape)
	case "jsonl":
		return newJSON(w, shape), nil
	}
	return nil, fmt.Errorf("unknown format %q", format)
}

// idColumn is "id", unless a column of values has that name.
func (s Shape) idColumn() string {
	name := "id"
	for slices.Contains(s.Columns, name) {
		name = "_" + name
	}
	return name
}

const vectorColumn = "vector"

// appendNumber writes the shortest text that reads back as the same stored value.
func (s Shape) appendNumber(dst []byte, value float64) []byte {
	form := byte('g')
	if size := math.Abs(value); size >= 1 && size < 1e16 {
		form = 'f' // counts and timestamps, without an exponent
	}
	if !s.Float64 {
		// Readers parse as float64 and then round, which for a rare float32 needs more digits.
		short := strconv.AppendFloat(dst, value, form, -1, 32)
		if back, _ := strconv.ParseFloat(string(short[len(dst):]), 64); float64(float32(back)) == value {
			return short
		}
	}
	return strconv.AppendFloat(dst, value, form, -1, 64)
}
