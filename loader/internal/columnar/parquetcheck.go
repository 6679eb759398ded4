package columnar

import (
	"cmp"
	"encoding/binary"
	"errors"
	"math/bits"

	"github.com/apache/arrow/go/v15/arrow/memory"
	"github.com/apache/arrow/go/v15/parquet"
	"github.com/apache/arrow/go/v15/parquet/file"
	"github.com/apache/arrow/go/v15/parquet/schema"
)

// checkedPages stands between the pages and the library's decoders. They spin for ever on a
// page with fewer levels than it claims, allocate whatever a dictionary claims, and lack the
// byte-stream-split encoding, which is made for vectors.
type checkedPages struct {
	file.PageReader
	descr *schema.Column
	page  file.Page
	err   error

	entries int32 // of the dictionary
}

const byteStreamSplit parquet.Encoding = 9

var errBadPage = errors.New("a page is damaged")

func (p *checkedPages) Page() file.Page { return p.page }
func (p *checkedPages) Err() error      { return cmp.Or(p.err, p.PageReader.Err()) }

func (p *checkedPages) Next() bool {
	for p.err == nil && p.PageReader.Next() {
		if p.page = p.PageReader.Page(); p.page.NumValues() > 0 || p.isDictionary() {
			p.err = p.check()
			return p.err == nil
		}
	}
	return false
}

func (p *checkedPages) isDictionary() bool {
	_, ok := p.page.(*file.DictionaryPage)
	return ok
}

func (p *checkedPages) check() error {
	data, count := p.page.Data(), p.page.NumValues()
	if p.isDictionary() {
		if p.entries = count; int(count) > len(data) {
			return errBadPage
		}
		return nil
	}
	v1, _ := p.page.(*file.DataPageV1)
	v2, _ := p.page.(*file.DataPageV2)
	values := data
	for i, highest := range []int16{p.descr.MaxRepetitionLevel(), p.descr.MaxDefinitionLevel()} {
		var size int
		switch {
		case v2 != nil:
			size = int([]int32{v2.RepetitionLevelByteLen(), v2.DefinitionLevelByteLen()}[i])
		case highest == 0:
		case []parquet.Encoding{v1.RepetitionLevelEncoding(),
			v1.DefinitionLevelEncoding()}[i] != parquet.Encodings.RLE:
			return errors.New("levels that are not run-length encoded are not supported")
		case len(values) >= 4:
			size, values = int(binary.LittleEndian.Uint32(values)), values[4:]
		}
		if size > len(values) ||
			highest > 0 && !holdsLevels(values[:size], bits.Len16(uint16(highest)), uint64(count)) {
			return errBadPage
		}
		values = values[size:]
	}

	encoding := parquet.Encoding(p.page.Encoding())
	// The decoder makes room up to whatever index it meets. Only a large dictionary needs wide ones.
	indexed := encoding == parquet.Encodings.RLEDict || encoding == parquet.Encodings.PlainDict
	if indexed && len(values) > 0 && values[0] > 24 && p.entries < 1<<15-1 {
		return errBadPage
	}
	if encoding != byteStreamSplit {
		return nil
	}
	width := p.descr.PhysicalType().ByteSize()
	if p.descr.PhysicalType() == parquet.Types.FixedLenByteArray {
		width = p.descr.TypeLength()
	}
	plain := append(make([]byte, 0, len(data)), data[:len(data)-len(values)]...)
	for i, n := 0, len(values)/width; i < n; i++ {
		for plane := range width {
			plain = append(plain, values[plane*n+i])
		}
	}
	buffer, size := memory.NewBufferBytes(plain), int32(len(plain))
	if v1 != nil {
		p.page = file.NewDataPageV1(buffer, count, parquet.Encodings.Plain, parquet.Encodings.RLE,
			parquet.Encodings.RLE, size)
	} else {
		p.page = file.NewDataPageV2(buffer, count, v2.NumNulls(), v2.NumRows(), parquet.Encodings.Plain,
			v2.DefinitionLevelByteLen(), v2.RepetitionLevelByteLen(), size, false)
	}
	return nil
}

// holdsLevels reports whether runs of repeated or bit-packed levels come to at least count.
func holdsLevels(runs []byte, bitWidth int, count uint64) bool {
	for count > 0 {
		header, used := binary.Uvarint(runs)
		length, size := header>>1, uint64(bitWidth+7)/8
		if header&1 != 0 {
			length, size = 8*length, (min(8*length, count)*uint64(bitWidth)+7)/8
		}
		if used <= 0 || used > 5 || length == 0 || length >= 1<<31 || size > uint64(len(runs)-used) {
			return false
		}
		runs, count = runs[used+int(size):], count-min(count, length)
	}
	return true
}
