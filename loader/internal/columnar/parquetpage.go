package columnar

import (
	"bufio"
	"cmp"
	"context"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"slices"

	"github.com/apache/arrow/go/v15/arrow/memory"
	"github.com/apache/arrow/go/v15/parquet"
	"github.com/apache/arrow/go/v15/parquet/file"
	"github.com/apache/thrift/lib/go/thrift"

	"github.com/rankseek/rankseek/loader/internal/input"
)

// maxPageBytes bounds one Parquet page. Writers aim at 1 MiB.
const maxPageBytes = 512 << 20

func errPageSize(size int64) error {
	return fmt.Errorf("a page of %d bytes is beyond the limit of %d", size, maxPageBytes)
}

// A pageReader reads the pages of one column chunk, each a header in Thrift and then its bytes.
type pageReader struct {
	file.PageReader // nil: the library's decoders call only the methods below

	r      *bufio.Reader
	room   int64 // bytes up to the end of the file
	unpack func(dst, src []byte) error
	left   int64 // values in the pages to come
	packed []byte
	page   file.Page
	err    error
}

func (p *pageReader) Page() file.Page { return p.page }
func (p *pageReader) Err() error      { return p.err }

func (p *pageReader) Next() bool {
	for p.page = nil; p.page == nil && p.left > 0 && p.err == nil; {
		p.err = p.read()
	}
	return p.err == nil && p.page != nil
}

// A pageHeader has the numbers of a header by their field ids in parquet.thrift: those of the
// header itself, and those of the one inner header that its type of page has.
type pageHeader struct {
	outer, inner thriftNumbers
}

type thriftNumbers [9]struct {
	value int32
	set   bool
}

const (
	pageType, pageSize, pagePackedSize, pageCRC = 1, 2, 3, 4
	dataPageV1, dictionaryPage, dataPageV2      = 0, 2, 3

	pageValues                                   = 1
	v1Encoding, v1Definitions, v1Repetitions     = 2, 3, 4 // a dictionary's encoding too
	v2Nulls, v2Rows, v2Encoding                  = 2, 3, 4
	v2DefinitionBytes, v2RepetitionBytes, v2Pack = 5, 6, 7
)

// read fills the numbers from a struct, and inner from the structs inside it.
func (n *thriftNumbers) read(r thrift.TProtocol, inner *thriftNumbers) error {
	ctx := context.Background()
	if _, err := r.ReadStructBegin(ctx); err != nil {
		return err
	}
	for {
		_, kind, id, err := r.ReadFieldBegin(ctx)
		switch known := id > 0 && int(id) < len(n); {
		case err != nil:
		case kind == thrift.STOP:
			return r.ReadStructEnd(ctx)
		case known && kind == thrift.I32:
			n[id].value, err = r.ReadI32(ctx)
			n[id].set = true
		case known && kind == thrift.BOOL:
			var flag bool
			if flag, err = r.ReadBool(ctx); flag {
				n[id].value = 1
			}
			n[id].set = true
		case known && kind == thrift.STRUCT && inner != nil:
			err = inner.read(r, nil)
		default:
			err = r.Skip(ctx, kind)
		}
		if err != nil {
			return err
		}
	}
}

// read reads one page, and leaves p.page nil if it is of a type that holds no values.
func (p *pageReader) read() error {
	var h pageHeader
	if err := h.outer.read(thriftReader(p.r, min(p.room, input.MaxValueBytes)), &h.inner); err != nil {
		return errBadPage
	}
	kind, count := h.outer[pageType].value, h.inner[pageValues].value
	data, err := p.body(h)
	if err != nil || count < 0 {
		return cmp.Or(err, errBadPage)
	}
	buffer, size := memory.NewBufferBytes(data), int32(len(data))
	number := func(id int) int32 { return h.inner[id].value }
	encoding := func(id int) parquet.Encoding { return parquet.Encoding(number(id)) }
	switch kind {
	case dictionaryPage:
		p.page = file.NewDictionaryPage(buffer, count, encoding(v1Encoding))
	case dataPageV1:
		p.left -= int64(count)
		p.page = file.NewDataPageV1(buffer, count, encoding(v1Encoding), encoding(v1Definitions),
			encoding(v1Repetitions), size)
	case dataPageV2:
		p.left -= int64(count)
		p.page = file.NewDataPageV2(buffer, count, number(v2Nulls), number(v2Rows), encoding(v2Encoding),
			number(v2DefinitionBytes), number(v2RepetitionBytes), size, false)
	}
	return nil
}

// body returns the bytes of a page, decompressed. They are new, since decoded strings point into them.
func (p *pageReader) body(h pageHeader) ([]byte, error) {
	size, packedSize := int64(h.outer[pageSize].value), int64(h.outer[pagePackedSize].value)
	if max(size, packedSize) > maxPageBytes {
		return nil, errPageSize(max(size, packedSize))
	}
	var plain int64 // bytes at the start that are not compressed
	if h.outer[pageType].value == dataPageV2 {
		definitions, repetitions := h.inner[v2DefinitionBytes].value, h.inner[v2RepetitionBytes].value
		if plain = int64(definitions) + int64(repetitions); min(definitions, repetitions) < 0 {
			return nil, errBadPage
		}
		if h.inner[v2Pack].set && h.inner[v2Pack].value == 0 {
			plain = packedSize
		}
	}
	if plain < 0 || plain > min(size, packedSize) || packedSize > p.room {
		return nil, errBadPage
	}
	p.packed = slices.Grow(p.packed[:0], int(packedSize))[:packedSize]
	if _, err := io.ReadFull(p.r, p.packed); err != nil {
		return nil, err
	}
	if crc := h.outer[pageCRC]; crc.set && crc32.ChecksumIEEE(p.packed) != uint32(crc.value) {
		return nil, errors.New("a page does not match its checksum")
	}
	data := make([]byte, size)
	if copy(data, p.packed[:plain]); plain == size {
		return data, nil // a page of nulls may have no compressed part at all
	}
	return data, p.unpack(data[plain:], p.packed[plain:])
}
