package arrowmeta

import flatbuffers "github.com/google/flatbuffers/go"

// A table is a FlatBuffers table, whose fields are known by their slots. The zero table is one that
// is absent, and has no fields. The methods panic on an offset outside the message.
type table struct{ t flatbuffers.Table }

func root(data []byte) table {
	data = data[:len(data):len(data)] // so that no slice reaches past the message
	return table{flatbuffers.Table{Bytes: data, Pos: flatbuffers.GetUOffsetT(data)}}
}

func (f table) present() bool { return f.t.Bytes != nil }

func (f table) offset(slot int) flatbuffers.UOffsetT {
	if !f.present() {
		return 0
	}
	return flatbuffers.UOffsetT(f.t.Offset(flatbuffers.VOffsetT(4 + 2*slot)))
}

// integer reads a signed field of size bytes.
func (f table) integer(slot, size int, absent int64) int64 {
	if at := f.offset(slot); at != 0 {
		return signed(f.t.Bytes[f.t.Pos+at:][:size])
	}
	return absent
}

func (f table) flag(slot int) bool { return f.integer(slot, 1, 0) != 0 }

func (f table) table(slot int) table {
	if at := f.offset(slot); at != 0 {
		return f.indirect(f.t.Pos + at)
	}
	return table{}
}

func (f table) indirect(at flatbuffers.UOffsetT) table {
	return table{flatbuffers.Table{Bytes: f.t.Bytes, Pos: f.t.Indirect(at)}}
}

// span returns the place of a string, or of a vector whose items have size bytes.
func (f table) span(slot, size int) (start, end int) {
	if at := f.offset(slot); at != 0 {
		start = int(f.t.Vector(at))
		return start, start + len(f.t.Bytes[start:][:size*f.t.VectorLen(at)])
	}
	return 0, 0
}

// vector decodes each item of a vector. Its length is checked before anything is allocated.
func vector[T any](f table, slot, size int, decode func(item []byte) T) []T {
	start, end := f.span(slot, size)
	if start == end {
		return nil
	}
	items := make([]T, (end-start)/size)
	for i := range items {
		items[i] = decode(f.t.Bytes[start+i*size:][:size])
	}
	return items
}

func signed(littleEndian []byte) int64 {
	var value int64
	for i, b := range littleEndian {
		value |= int64(b) << (8 * i)
	}
	unused := 64 - 8*len(littleEndian)
	return value << unused >> unused
}
