package loader

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"

	flatbuffers "github.com/google/flatbuffers/go"
)

// Arrow's own reader loads a record batch whole, with every column, and one batch often holds a
// whole table. So this package reads the messages itself, and streams only the buffers it needs.

const (
	arrowMagic           = "ARROW1\x00\x00"
	maxArrowMessageBytes = 64 << 20
)

// Types of message.
const (
	messageSchema      = 1
	messageRecordBatch = 3
)

// A flatTable is a FlatBuffers table, whose fields are known by their place in its definition.
// Its methods panic on an offset outside the message.
type flatTable struct{ t flatbuffers.Table }

func flatRoot(data []byte) flatTable {
	return flatTable{flatbuffers.Table{Bytes: data, Pos: flatbuffers.GetUOffsetT(data)}}
}

func (f flatTable) offset(field int) flatbuffers.UOffsetT {
	return flatbuffers.UOffsetT(f.t.Offset(flatbuffers.VOffsetT(4 + 2*field)))
}

// integer reads a signed field of size bytes.
func (f flatTable) integer(field, size int, absent int64) int64 {
	if at := f.offset(field); at != 0 {
		return signExtend(littleEndian(f.t.Bytes[f.t.Pos+at:][:size]), size)
	}
	return absent
}

func (f flatTable) table(field int) flatTable {
	return flatTable{flatbuffers.Table{Bytes: f.t.Bytes, Pos: f.t.Indirect(f.t.Pos + f.offset(field))}}
}

// vector returns the bytes of a string, or of a vector whose items have size bytes.
func (f flatTable) vector(field, size int) []byte {
	if at := f.offset(field); at != 0 {
		return f.t.Bytes[f.t.Vector(at):][:size*f.t.VectorLen(at)]
	}
	return nil
}

func (f flatTable) tables(field int) []flatTable {
	tables := make([]flatTable, len(f.vector(field, 4))/4)
	for i := range tables {
		at := f.t.Vector(f.offset(field)) + flatbuffers.UOffsetT(4*i)
		tables[i] = flatTable{flatbuffers.Table{Bytes: f.t.Bytes, Pos: f.t.Indirect(at)}}
	}
	return tables
}

// An arrowFile is an Arrow IPC file or stream.
type arrowFile struct {
	r     io.ReaderAt
	first int64 // where the record batches start
	end   int64 // and where they end
	last  arrowBatch
	codecs

	// How many nodes, buffers and columns of views the schema has so far, as it is walked.
	nodes, buffers, views int
}

// An arrowBatch is the description of a record batch.
type arrowBatch struct {
	from, body, end         int64 // the search for it began at from
	rows                    int64
	nodes, buffers, variety []byte // variety counts the extra buffers of each column of views
	codec                   int64  // -1 for none
}

type arrowMessage struct {
	kind      int64
	header    flatTable
	body, end int64
}

// message reads the message at an offset, or gives io.EOF at the end of the stream.
func (a *arrowFile) message(at int64) (arrowMessage, error) {
	length := uint32(1<<32 - 1) // the marker before a length, which old writers leave out
	for words := 0; length == 1<<32-1 && words < 2; words++ {
		if at == a.end && words == 0 {
			return arrowMessage{}, io.EOF
		}
		var word [4]byte
		if err := a.readAt(word[:], at); err != nil {
			return arrowMessage{}, err
		}
		length, at = binary.LittleEndian.Uint32(word[:]), at+4
	}
	if length == 0 {
		return arrowMessage{end: at}, io.EOF
	}
	if at+int64(length) > a.end {
		return arrowMessage{}, errCutShort(at+int64(length), a.end)
	}
	if length > maxArrowMessageBytes {
		return arrowMessage{}, fmt.Errorf("byte %d: a message of %d bytes is beyond the limit of %d", at, length, maxArrowMessageBytes)
	}
	data := make([]byte, length)
	if err := a.readAt(data, at); err != nil {
		return arrowMessage{}, err
	}
	root := flatRoot(data)
	m := arrowMessage{kind: root.integer(1, 1, 0), header: root.table(2), body: at + int64(length)}
	if m.end = m.body + root.integer(3, 8, 0); m.end < m.body || m.end > a.end {
		return m, errCutShort(m.end, a.end)
	}
	return m, nil
}

func (a *arrowFile) readAt(dst []byte, at int64) error {
	if n, err := a.r.ReadAt(dst, at); n < len(dst) {
		if endsEarly(err) {
			return errCutShort(at+int64(len(dst)), a.end)
		}
		return err
	}
	return nil
}

// batch returns the first record batch from an offset on. Columns advance together, so the last is kept.
func (a *arrowFile) batch(from int64) (arrowBatch, error) {
	for at := from; a.last.from != from || a.last.end == 0; {
		m, err := a.message(at)
		if err != nil {
			return arrowBatch{end: m.end}, err
		}
		if at = m.end; m.kind != messageRecordBatch {
			continue
		}
		h := m.header
		a.last = arrowBatch{from, m.body, m.end, h.integer(0, 8, 0), h.vector(1, 16), h.vector(2, 16), h.vector(4, 8), -1}
		if h.offset(3) != 0 {
			a.last.codec = h.table(3).integer(0, 1, 0)
		}
	}
	return a.last, nil
}

func openArrow(in *input) (_ source, err error) {
	if err := in.spool(); err != nil {
		return nil, err
	}
	defer survive("Arrow", &err)
	a := &arrowFile{r: in.file, end: in.size}
	schema, err := a.schema()
	if err != nil {
		return nil, err
	}
	if schema.integer(0, 2, 0) != 0 {
		return nil, errors.New("big-endian Arrow data is not supported")
	}
	fields, err := a.walk(schema.tables(1))
	if err != nil {
		return nil, err
	}
	var rows int64
	for at := a.first; ; {
		batch, err := a.batch(at)
		if errors.Is(err, io.EOF) {
			if batch.end > 0 && batch.end < a.end && a.end == in.size {
				return nil, fmt.Errorf("its Arrow stream ends at byte %d of %d; give joined files one by one", batch.end, a.end)
			}
			return in.newColumnarRows(fields, rows)
		} else if err != nil {
			return nil, err
		}
		if rows += batch.rows; batch.rows < 0 || rows < 0 {
			return nil, fmt.Errorf("byte %d: damaged: an impossible number of rows", at)
		}
		at = batch.end
	}
}

// schema reads the schema and finds the batches: after it in a stream, and in a file by its footer.
func (a *arrowFile) schema() (flatTable, error) {
	var head [len(arrowMagic)]byte
	if err := a.readAt(head[:], 0); err != nil {
		return flatTable{}, err
	}
	if string(head[:]) != arrowMagic {
		m, err := a.message(0)
		if errors.Is(err, io.EOF) || err == nil && m.kind != messageSchema {
			err = errors.New("it does not start with an Arrow schema")
		}
		a.first = m.end
		return m.header, err
	}
	var tail [10]byte
	if a.end < 18 || a.readAt(tail[:], a.end-10) != nil || string(tail[4:]) != arrowMagic[:6] {
		return flatTable{}, fmt.Errorf("cut short: expected an Arrow footer at the end of the %d bytes found", a.end)
	}
	size := int64(binary.LittleEndian.Uint32(tail[:]))
	if size > min(a.end-18, maxArrowMessageBytes) {
		return flatTable{}, fmt.Errorf("damaged: a footer of %d bytes", size)
	}
	data := make([]byte, size)
	if err := a.readAt(data, a.end-10-size); err != nil {
		return flatTable{}, err
	}
	footer, limit := flatRoot(data), a.end-10-size
	a.first, a.end = 0, 0
	if blocks := footer.vector(3, 24); len(blocks) > 0 { // offset, size of the message, size of the body
		last := blocks[len(blocks)-24:]
		a.first = int64(littleEndian(blocks[:8]))
		a.end = int64(littleEndian(last[:8]) + littleEndian(last[8:12]) + littleEndian(last[16:]))
	}
	if a.first < 0 || a.first > a.end || a.end > limit {
		return flatTable{}, errors.New("damaged: its footer points outside the file")
	}
	return footer.table(1), nil
}
