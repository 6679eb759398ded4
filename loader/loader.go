// Package loader turns files of vectors and tables into a stream of rows.
//
// It tells the format by content, looks through gzip and zstd, and reads several files, or a
// directory of them, as one input. Memory does not grow with the number of rows. Where a file can
// be read in two ways it stops, and names the option that decides. An error names the file, the
// place and the cause. Errors and notices count rows from 0, as ids do, and lines and columns from 1.
//
// This package holds the API and makes the choices: which files, which format, which columns. The
// formats lie in the packages under internal, and package input says how the two sides meet.
package loader

import (
	"io"

	"github.com/rankseek/rankseek/loader/internal/input"
)

// Limits on the input. Each is refused with a message that states it.
const (
	MaxDim       = input.MaxDim       // values in a row, sparse rows included
	MaxLineBytes = input.MaxLineBytes // one line, CSV record or row of JSON
	MaxNesting   = input.MaxNesting   // of JSON values and of Arrow types

	// MaxSparseValues bounds rows times columns of sparse input, which is delivered dense.
	MaxSparseValues = input.MaxSparseValues
)

// Options say what to take from the input. The zero value reads vectors and detects the rest.
type Options struct {
	// Dataset names the array inside an HDF5, npz or safetensors file, or the split of a
	// directory. Empty means "train" ("test" with Queries), or else the only one there is.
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
	// Positions numbers rows that have no column of ids from 0, even if they are a slice of a pandas
	// frame, whose metadata numbers them from elsewhere.
	Positions bool
	// Columns picks the columns that make up a row, in order: by name (case and spacing do not
	// matter), by pattern ("emb_*"), by position from 1 or by a range of positions ("2-129").
	Columns []string
	// Expect gives the columns of the data that these rows are to join or query. Unless Columns is
	// set, a file that has them all is read by these names, in this order. A table that names its
	// columns must have them.
	Expect []string

	// Bytes says that the vectors are stored as raw bytes, and what those hold: one of [ByteTypes].
	Bytes string

	// Attributes picks further columns to deliver with each row, as Columns does. A pattern passes
	// over the ids, the values and what cannot be an attribute. "name:type" sets the type, which is
	// otherwise that of the column or, in text, of its first rows. "new=name" renames.
	Attributes []string
	// ExpectAttributes gives the attributes of the data that these rows are to join. They come first,
	// in these types, and are null where a file lacks them.
	ExpectAttributes []Attribute
	// Optional names columns that are delivered as attributes if the input has them, and are never
	// taken for values. From text they are strings, or lists of strings if JSON has arrays there.
	Optional []string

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
	// Orient says what the members of a JSON object are: the cells of one row ("records"), columns
	// ("columns"), or rows under their ids ("index"). Empty detects it.
	Orient string
	// Dim is the dimension of svmlight rows, which that format does not state. Zero takes the
	// highest feature. It is also that of a Parquet or Arrow file that has no vector at all.
	Dim int

	// Stdin is read for the path "-". Nil means [os.Stdin].
	Stdin io.Reader
	// Notice, if set, is told what was chosen or left out on the user's behalf.
	Notice func(string)
	// NameOption, if set, words an option for errors and notices, for a program whose users know it as a
	// flag. It is given the name of a field of Options and a value, which may be empty. The values
	// for Missing are "drop" and "0", and that for IDs is "string". It returns "" for an option that
	// the program does not offer.
	NameOption func(field, value string) string

	openFile func(path string) (input.Raw, error) // for tests that make reads fail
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
	Metric    string   // as an ann-benchmarks file names it ("euclidean", "angular"), "ip", or ""
	IDs       IDKind   // the type of Row's id
	Columns   []string // a name for each value, or nil; always set with Options.Table
	IndexBase string   // of svmlight text, for Options.IndexBase when reading more of the same data

	Attributes []Attribute // of each row

	// What was found, for showing to a user. Of several files, the names are the first one's.
	Files    []string // those that are read, in order
	Vector   string   // the column of lists or the array that holds the values, if there is one
	IDColumn string   // the column or array that holds the ids, if there is one
	Unused   []string // the other columns
	Ignored  []string // the fields of Options that are set, but mean nothing for these files
}

// A Row is one vector, or one row of a table. Its values are finite.
type Row struct {
	Values   []float64
	IntID    int64 // with NoIDs, the position in the whole input, from 0
	StringID string

	// Attributes has a value for each of Info.Attributes: nil, or as its type says.
	Attributes []any
}

// An Attribute is a column that is delivered beside a row's values.
type Attribute struct {
	Name string
	Type AttributeType
}

// An AttributeType is the type of an attribute's values.
type AttributeType string

// The types of attribute.
const (
	AttrInt64      AttributeType = "int64"
	AttrFloat64    AttributeType = "float64" // finite; NaN is read as null
	AttrBool       AttributeType = "bool"
	AttrString     AttributeType = "string"       // valid UTF-8
	AttrTimestamp  AttributeType = "timestamp"    // a time.Time in UTC, in whole microseconds
	AttrInt64List  AttributeType = "list<int64>"  // a []int64
	AttrStringList AttributeType = "list<string>" // a []string
)
