package mirror

import (
	"log/slog"
	"path/filepath"
	"testing"

	"github.com/milvus-io/milvus-proto/go-api/v2/schemapb"

	"github.com/rankseek/rankseek/ann"
	"github.com/rankseek/rankseek/cmd/internal/milvus/remote"
)

// These tests drive a mirror that has no workers and no server, a step at a time. Those against Milvus are one folder up.

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func testSource(t testing.TB, scalars ...remote.Scalar) remote.Source {
	source := remote.Source{
		Collection: remote.Collection{Name: "c", ID: 1, Key: remote.Key{Name: "key"}, Scalars: scalars},
		Field:      remote.Field{Name: "v", Type: schemapb.DataType_FloatVector, Dim: 1}, Metric: ann.L2,
	}
	check(t, source.Choose(nil))
	return source
}

func layoutOf(names ...string) (layout remote.Layout) {
	for _, name := range names {
		layout.Loaded = append(layout.Loaded, remote.Partition{Name: name})
	}
	return layout
}

func idleAt(t testing.TB, path string, source remote.Source) *Mirror {
	m := newMirror(nil, Config{Dir: filepath.Dir(path), Collection: filepath.Base(path), Logger: slog.New(slog.DiscardHandler)})
	m.source = source
	check(t, m.openIndex())
	t.Cleanup(func() { check(t, m.closeIndex()) })
	return m
}

// idle returns an empty mirror that holds the partitions _default and a whole.
func idle(t testing.TB, source remote.Source) *Mirror {
	path := filepath.Join(t.TempDir(), "c")
	builder, err := ann.NewBuilder(path, ann.Options{
		Metric: ann.L2, Dim: 1, Attributes: attributes(source, true), Labels: map[string]string{collectionLabel: "c"},
	})
	check(t, err)
	check(t, builder.Commit(t.Context()))
	m := idleAt(t, path, source)
	m.adopt(layoutOf("_default", "a"))
	for _, part := range m.scope {
		part.whole = true
	}
	return m
}

var one = ann.IntID(1)

func rowOf(value float32, partition string) remote.Row {
	return remote.Row{Record: ann.Record{ID: one, Vector: []float32{value}, Attributes: map[string]any{remote.PartitionAttribute: partition}}}
}

// put applies a write of key 1, and reports whether the request was enough.
func put(t *testing.T, m *Mirror, ticket Ticket, w Write, value float32) bool {
	return len(m.apply(t.Context(), ticket, m.source, w, []ann.ID{one}, []remote.Row{rowOf(value, "")})) == 0
}

// valueOf returns the vector of key 1, or 0 if it has no row.
func valueOf(t *testing.T, m *Mirror) float32 {
	if m.index.Len() == 0 {
		return 0
	}
	record, err := m.index.Get(t.Context(), one)
	check(t, err)
	return record.Vector[0]
}
