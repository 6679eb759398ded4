// Package export writes a stream of rows as Parquet, Arrow, npy, fvecs, CSV or JSON Lines, value for value.
package export

import (
	"fmt"
	"io"
	"math"
	"slices"
	"strconv"

	"github.com/rankseek/rankseek/loader"
)

// Formats lists what [New] can write.
var Formats = []string{"parquet", "arrow", "npy", "fvecs", "csv", "jsonl"}

// HasColumns reports whether a format has a place for ids and attributes.
func HasColumns(format string) bool { return format != "npy" && format != "fvecs" }

// A Shape describes the rows to be written.
type Shape struct {
	Rows, Dim  int // only npy needs the number of rows
	StringIDs  bool
	Float64    bool     // the values are not all float32s
	Columns    []string // a column for each value, or nil for one column of vectors
	Attributes []loader.Attribute
}

// A Writer writes one file.
type Writer interface {
	// Write takes a row with the id, the values and the attributes that the Shape says.
	Write(loader.Row) error
	// Finish writes what ends the file. It does not close the destination.
	Finish() error
}

// New starts a file of one of [Formats].
func New(w io.Writer, format string, shape Shape) (Writer, error) {
	w = struct{ io.Writer }{w} // the libraries close whatever can be closed
	switch format {
	case "parquet":
		return newParquet(w, shape)
	case "arrow":
		return newArrow(w, shape)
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

// idColumn is "id", unless another column has that name.
func (s Shape) idColumn() string {
	name := "id"
	for slices.Contains(s.Columns, name) ||
		slices.ContainsFunc(s.Attributes, func(a loader.Attribute) bool { return a.Name == name }) {
		name = "_" + name
	}
	return name
}

const vectorColumn = "vector"

// batchBytes is about the size of a record batch or a row group.
const batchBytes = 16 << 20

// rowBytes is about what a row adds to a batch.
func rowBytes(row loader.Row) int {
	size := 8 + len(row.StringID) + 4*len(row.Values) + 8*len(row.Attributes)
	for _, value := range row.Attributes {
		switch v := value.(type) {
		case string:
			size += len(v)
		case []int64:
			size += 8 * len(v)
		case []string:
			for _, item := range v {
				size += 8 + len(item)
			}
		}
	}
	return size
}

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
