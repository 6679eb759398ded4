package columnar

import (
	"bufio"
	"context"
	"encoding/base64"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"sync"

	"github.com/apache/arrow/go/v15/arrow/memory"
	"github.com/apache/arrow/go/v15/parquet/metadata"
	"github.com/apache/arrow/go/v15/parquet/schema"
	"github.com/apache/thrift/lib/go/thrift"

	"github.com/rankseek/rankseek/internal/arrowmeta"
	"github.com/rankseek/rankseek/loader/internal/input"
)

// The Parquet library decodes values and levels. The footer and the pages are opened here, since its
// own readers fail on a logical type that they do not know, on LZ4, and on a page without values.

// A parquetFile is an open Parquet file.
type parquetFile struct {
	r       *io.SectionReader
	meta    *metadata.FileMetaData
	buffers sync.Pool // for the library's readers
}

// OpenParquet opens a Parquet file.
func OpenParquet(in *input.File) (_ *input.Content, err error) {
	if err := in.Spool(); err != nil {
		return nil, err
	}
	defer survive("Parquet", &err)
	p := &parquetFile{r: io.NewSectionReader(in.At, 0, in.Size)}
	p.buffers.New = func() any { return memory.NewResizableBuffer(boundedAllocator{}) }
	if err := p.readFooter(); err != nil {
		return nil, err
	}
	var rows int64
	for _, group := range p.meta.RowGroups {
		if rows += group.NumRows; group.NumRows < 0 || rows < 0 {
			return nil, errors.New("damaged Parquet footer: an impossible number of rows")
		}
	}
	fields := make([]field, p.meta.Schema.NumColumns())
	for i := range fields {
		fields[i] = parquetField(parquetColumn{file: p, index: i, descr: p.meta.Schema.Column(i)})
	}
	p.setLengths(fields)
	var pandas string
	if found := p.meta.KeyValueMetadata().FindValue("pandas"); found != nil {
		pandas = *found
	}
	return newContent(in, fields, rows, pandas)
}

// setLengths takes the lengths of lists, which Parquet has no type for, from the schema that Arrow's
// writers leave in the metadata. A file need not have that, so nothing here is an error.
func (p *parquetFile) setLengths(fields []field) {
	encoded := p.meta.KeyValueMetadata().FindValue("ARROW:schema")
	if encoded == nil {
		return
	}
	const prefix = 8 // a marker and the length
	data, _ := base64.StdEncoding.DecodeString(*encoded)
	m, _ := arrowmeta.ParseMessage(data[min(prefix, len(data)):], arrowLimits)
	lengths := map[string]int{}
	for _, f := range m.Schema.Fields {
		if f.Type == arrowmeta.FixedList {
			lengths[f.Name] = f.Length
		}
	}
	for i := range fields {
		fields[i].length = lengths[fields[i].Name]
	}
}

// allocate makes a value of a type that the library exposes but does not let others name.
func allocate[T any](pointer **T) { *pointer = new(T) }

func (p *parquetFile) readFooter() error {
	var tail [8]byte
	if n, _ := p.r.ReadAt(tail[:], max(0, p.r.Size()-8)); n < len(tail) || string(tail[4:]) != "PAR1" {
		return fmt.Errorf("cut short: expected a Parquet footer at the end of the %d bytes found", p.r.Size())
	}
	size := int64(binary.LittleEndian.Uint32(tail[:]))
	if size > min(p.r.Size()-12, maxPageBytes) {
		return fmt.Errorf("damaged Parquet footer: a size of %d bytes", size)
	}
	p.meta = &metadata.FileMetaData{}
	allocate(&p.meta.FileMetaData)
	footer := p.meta.FileMetaData
	r := input.Buffered(io.NewSectionReader(p.r, p.r.Size()-8-size, size))
	if err := footer.Read(context.Background(), thriftReader(r, size)); err != nil {
		return fmt.Errorf("damaged Parquet footer: %v", err) //nolint:errorlint // not the input's EOF
	}
	for _, element := range footer.Schema {
		// The format asks a reader to pass over a logical type from a later version.
		if t := element.LogicalType; t != nil && t.CountSetFieldsLogicalType() == 0 {
			element.LogicalType = nil
		}
		if int(element.GetNumChildren()) > len(footer.Schema) {
			return errors.New("damaged Parquet footer: an impossible number of columns")
		}
	}
	root, err := schema.FromParquet(footer.Schema)
	if err != nil {
		return fmt.Errorf("damaged Parquet footer: %w", err)
	}
	p.meta.Schema = schema.NewSchema(root.(*schema.GroupNode))
	return nil
}

// thriftReader reads Thrift's compact form, and believes no count beyond most.
func thriftReader(r *bufio.Reader, most int64) thrift.TProtocol {
	limits := &thrift.TConfiguration{MaxMessageSize: int32(max(most, 1))}
	return thrift.NewTCompactProtocolConf(&thrift.StreamTransport{Reader: r}, limits)
}

// boundedAllocator stands between the library and the sizes that it takes on trust.
type boundedAllocator struct{}

func (a boundedAllocator) Allocate(size int) []byte { return a.Reallocate(size, nil) }
func (boundedAllocator) Free([]byte)                {}

func (boundedAllocator) Reallocate(size int, old []byte) []byte {
	if size > maxPageBytes {
		panic(errPageSize(int64(size))) // the interface has no errors
	}
	return memory.NewGoAllocator().Reallocate(size, old)
}
