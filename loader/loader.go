// Package loader turns files of vectors and tables into a stream of rows.
//
// It tells the format by content, looks through gzip and zstd, and reads several files as one
// input. Memory does not grow with the number of rows. An error names the file, the place and
// the cause. Errors and notices count rows from 0, as ids do, and lines and columns from 1; they
// name options by their flags in the rankseek command.
package loader

import "io"

// Limits on the input. Each is refused with a message that states it.
const (
	MaxDim       = 1 << 16  // values in a row, sparse rows included
	MaxLineBytes = 16 << 20 // one line, CSV record or JSON object
	MaxNesting   = 64       // of JSON values and of Arrow types

	// MaxSparseValues bounds rows times columns of sparse input, which is delivered dense.
	MaxSparseValues = 1 << 34
)

// Options say what to take from the input. The zero value reads vectors and detects the rest.
type Options struct {
	// Dataset names the array inside an HDF5 or npz file. Empty means "train" ("test" with
	// Queries), or else the only matrix that the file holds.
	Dataset string
	// Queries reads query vectors: an array of one dimension is one row.
	Queries bool
	// Table reads numeric columns as a float64 table: dates and timestamps are seconds since
	// 1970, booleans are 0 and 1, and values may lie beyond the range of float32.
	Table bool

	// IDColumn names the column, or the array, that holds the ids. Empty detects it, and
	// "none" numbers the rows by position.
	IDColumn string
	// IDs fixes the type of the ids. NoIDs detects it: in text, from the first rows.
	IDs IDKind
	// Columns picks the columns that make up a row, in order: by name (case and spacing do not
	// matter), by pattern ("emb_*"), by position from 1 or by a range of positions ("2-129").
	Columns []string
	// Expect gives the columns of the data that these rows are to join or query. Unless Columns is
	// set, a file that has them all is read by these names, in this order. A table that names its
	// columns must have them.
	Expect []string

	// Missing says what becomes of a row with an empty cell, a null or a NaN.
	Missing Missing
	// Fill is the value that FillMissing puts in.
	Fill float64

	// Format is one of [Formats]. Empty detects it.
	Format string
	// Encoding is that of text without a byte-order mark, such as "windows-1252". Empty is UTF-8 or UTF-16.
	Encoding string
	// Header is "yes" or "no": whether a CSV file names its columns. Empty detects it.
	Header string
	// Decimal is "." or ",": the decimal mark in a CSV file. Empty detects it.
	Decimal string
	// DateOrder is "dmy" or "mdy": how to read a date such as 01/02/2024. Empty detects it.
	DateOrder string
	// IndexBase is "0" or "1": the number of the first feature in svmlight text. Empty detects it.
	IndexBase string
	// Dim is the dimension of svmlight rows, which that format does not state. Zero takes the
	// highest feature. Other formats ignore it.
	Dim int

	// Stdin is read for the path "-". Nil means [os.Stdin].
	Stdin io.Reader
	// Notice, if set, is told what was chosen or left out on the user's behalf.
	Notice func(string)
}

// Missing is a policy for missing values.
type Missing int

// The policies for missing values.
const (
	RefuseMissing Missing = iota // an error that names the row
	DropMissing                  // skip the row; the others keep their positions as ids
	FillMissing                  // use Options.Fill
)

// IDKind is the type of an input's ids.
type IDKind int

// The types of id.
const (
	NoIDs IDKind = iota // rows are numbered by position
	IntIDs
	StringIDs
)

// Info describes an input.
type Info struct {
	Format    string   // one of [Formats]; of several files, the first one's
	Dim       int      // values in each row
	Rows      int64    // -1 if unknown until the end
	Metric    string   // as an ann-benchmarks file names it ("euclidean", "angular"), or ""
	IDs       IDKind   // the type of Row's id
	Columns   []string // a name for each value, or nil; always set with Options.Table
	IndexBase string   // of svmlight text, for Options.IndexBase when reading more of the same data
}

// A Row is one vector, or one row of a table. Its values are finite.
type Row struct {
	Values   []float64
	IntID    int64 // with NoIDs, the position in the whole input, from 0
	StringID string
}
