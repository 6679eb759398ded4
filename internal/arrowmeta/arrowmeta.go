// Package arrowmeta reads and writes the metadata of Arrow's IPC format: schemas, the descriptions
// of record batches, and the footer of a file. It never touches a buffer's contents.
//
// Arrow's Go library keeps its own metadata code private, loads a batch whole, and allocates from
// counts that it does not check. So whatever streams a file, maps one, or screens a request finds
// the buffers with this package. Numbers are those of Schema.fbs, Message.fbs and File.fbs.
package arrowmeta

const (
	// Magic ends a file. Padded with zeros to 8 bytes, it also starts one.
	Magic = "ARROW1"
	// Continuation stands before the length of each message, except from the oldest writers.
	Continuation = 0xFFFFFFFF
)

// A Type is a member of the union of Arrow's types.
type Type byte

// The types, in the order of the union.
const (
	Null Type = iota + 1
	Int
	Float
	Binary
	UTF8
	Bool
	Decimal
	Date
	Time
	Timestamp
	Interval
	List
	Struct
	Union
	FixedBinary
	FixedList
	Map
	Duration
	LargeBinary
	LargeUTF8
	LargeList
	RunEnd
	BinaryView
	UTF8View
	ListView
	LargeListView
)

// A Unit is the tick of a time, timestamp or duration.
type Unit int

// The units.
const (
	Second Unit = iota
	Millisecond
	Microsecond
	Nanosecond
)

// PerSecond is the number of ticks in a second.
func (u Unit) PerSecond() int64 { return [...]int64{1, 1e3, 1e6, 1e9}[u] }

// A Field is a column, or a member or item of one.
type Field struct {
	Name     string
	Type     Type
	Nullable bool

	// Bits is the width of an Int, Float, Decimal, Date, Time, Timestamp or Duration.
	// A Date of 32 bits counts days, and one of 64 milliseconds.
	Bits   int
	Signed bool   // of an Int
	Scale  int    // of a Decimal
	Unit   Unit   // of a Time, Timestamp or Duration
	Zone   string // of a Timestamp
	Length int    // items in a FixedList, or bytes in a FixedBinary
	Dense  bool   // of a Union

	Dictionary *Dictionary // if set, a batch holds only indices into values of this field's type
	Children   []Field
}

// A Dictionary says how a field's indices are stored.
type Dictionary struct {
	ID     int64
	Bits   int
	Signed bool
}

// IsView reports whether each batch gives the field further buffers, counted in [Batch.Variadic].
func (f *Field) IsView() bool { return f.Type == BinaryView || f.Type == UTF8View }

// Buffers is the number of buffers of an array of the field's type, without its children's.
func (f *Field) Buffers() int {
	switch f.Type {
	case Null, RunEnd:
		return 0
	case Struct, FixedList:
		return 1
	case Union:
		if !f.Dense {
			return 1
		}
	case Binary, UTF8, LargeBinary, LargeUTF8, ListView, LargeListView:
		return 3
	}
	return 2
}

// A Schema lists the columns of a file or stream.
type Schema struct {
	Fields    []Field
	Metadata  map[string]string
	BigEndian bool
}

// A Batch describes a record batch. Nodes and buffers follow the fields, parents before children.
type Batch struct {
	Rows     int64
	Nodes    []Node
	Buffers  []Buffer
	Variadic []int64 // for each field of views, its number of data buffers
	Codec    Codec
}

// A Node is the size of one array of a batch.
type Node struct{ Length, Nulls int64 }

// A Buffer is a place in a message's body.
type Buffer struct{ Offset, Length int64 }

// A Codec is the compression of a batch's buffers.
type Codec int

// The codecs. A greater number is one from a later version of the format.
const (
	Plain Codec = iota
	LZ4
	Zstd
)

// A Kind is what a message holds.
type Kind byte

// The kinds of message that hold a table.
const (
	SchemaKind Kind = iota + 1
	DictionaryKind
	BatchKind
)

// A Message is what precedes a body in a stream.
type Message struct {
	Kind       Kind
	BodyLength int64  // not negative
	Schema     Schema // of a SchemaKind
	Batch      Batch  // of a BatchKind or DictionaryKind

	DictionaryID int64
	Delta        bool // the values add to the dictionary; otherwise they replace it
}

// A Block is the place of a message in a file.
type Block struct{ Offset, MetadataLength, BodyLength int64 }

// A Footer is the table of contents of a file.
type Footer struct {
	Schema                Schema
	Dictionaries, Batches []Block
}

const metadataV5 = 4

// The slots of the tables' fields. Those of the types stand where they are used.
const (
	messageVersion, messageKind, messageHeader, messageBodyLength = 0, 1, 2, 3
	footerVersion, footerSchema, footerDictionaries, footerBlocks = 0, 1, 2, 3
	schemaEndianness, schemaFields, schemaMetadata                = 0, 1, 2
	fieldName, fieldNullable, fieldType, fieldDetails             = 0, 1, 2, 3
	fieldDictionary, fieldChildren, fieldMetadata                 = 4, 5, 6
	batchRows, batchNodes, batchBuffers                           = 0, 1, 2
	batchCompression, batchVariadic                               = 3, 4
	dictionaryID, dictionaryBatch, dictionaryDelta                = 0, 1, 2
)
