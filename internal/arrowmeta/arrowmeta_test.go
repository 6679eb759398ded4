package arrowmeta

import (
	"bytes"
	"encoding/binary"
	"strings"
	"testing"

	"github.com/apache/arrow/go/v15/arrow"
	"github.com/apache/arrow/go/v15/arrow/ipc"
	"github.com/google/go-cmp/cmp"
)

var (
	roomy  = Limits{Items: 100, Depth: 4}
	fields = []Field{
		{Name: "id", Type: Int, Bits: 64, Signed: true},
		{Name: "at", Type: Timestamp, Nullable: true, Bits: 64, Unit: Microsecond, Zone: "UTC"},
		{Name: "v", Type: FixedList, Length: 3, Children: []Field{{Name: "item", Type: Float, Bits: 32}}},
	}
	library = arrow.NewSchema([]arrow.Field{
		{Name: "id", Type: arrow.PrimitiveTypes.Int64},
		{Name: "at", Type: arrow.FixedWidthTypes.Timestamp_us, Nullable: true},
		{Name: "v", Type: arrow.FixedSizeListOfNonNullable(3, arrow.PrimitiveTypes.Float32)},
	}, nil)
	batch = Batch{Rows: 2, Nodes: []Node{{2, 1}}, Buffers: []Buffer{{0, 1}, {64, 16}}}
)

func TestSchemaAgreesWithArrow(t *testing.T) {
	var stream bytes.Buffer
	if err := ipc.NewWriter(&stream, ipc.WithSchema(library)).Close(); err != nil {
		t.Fatal(err)
	}
	m, err := ParseMessage(stream.Bytes()[8:], roomy)
	if diff := cmp.Diff(fields, m.Schema.Fields); err != nil || diff != "" {
		t.Errorf("reading: %v\n%s", err, diff)
	}

	message := SchemaMessage(fields)
	framed, _ := binary.Append(nil, binary.LittleEndian, []uint32{Continuation, uint32(len(message))})
	r, err := ipc.NewReader(bytes.NewReader(append(framed, message...)))
	if err != nil || !r.Schema().Equal(library) {
		t.Errorf("writing: %v", err)
	}
}

func TestRoundTrip(t *testing.T) {
	m, err := ParseMessage(BatchMessage(batch, 128), roomy)
	if diff := cmp.Diff(Message{Kind: BatchKind, BodyLength: 128, Batch: batch}, m); err != nil || diff != "" {
		t.Errorf("%v\n%s", err, diff)
	}
	want := Footer{Schema: Schema{Fields: fields}, Batches: []Block{{8, 256, 128}}}
	got, err := ParseFooter(FileFooter(fields, want.Batches[0]), roomy)
	if diff := cmp.Diff(want, got); err != nil || diff != "" {
		t.Errorf("%v\n%s", err, diff)
	}
}

func TestLimits(t *testing.T) {
	for want, limits := range map[string]Limits{"too many fields": {Items: 3, Depth: 4}, "nest deeper": {Items: 4}} {
		if _, err := ParseMessage(SchemaMessage(fields), limits); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%+v: got %v, want %q", limits, err, want)
		}
	}
}

func FuzzParse(f *testing.F) {
	f.Add(SchemaMessage(fields))
	f.Add(BatchMessage(batch, 128))
	f.Add(FileFooter(fields, Block{}))
	f.Fuzz(func(t *testing.T, data []byte) {
		if m, err := ParseMessage(data, roomy); err == nil && (m.BodyLength < 0 || m.Batch.Rows < 0) {
			t.Errorf("accepted %+v", m)
		}
		if footer, err := ParseFooter(data, roomy); err == nil && len(footer.Schema.Fields) > roomy.Items {
			t.Errorf("accepted %d fields", len(footer.Schema.Fields))
		}
	})
}
