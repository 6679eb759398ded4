package server

import (
	"bytes"
	"os/exec"
	"slices"
	"strings"
	"testing"

	"github.com/apache/arrow/go/v15/arrow"
	"github.com/apache/arrow/go/v15/arrow/array"
	"github.com/apache/arrow/go/v15/arrow/ipc"
	"github.com/apache/arrow/go/v15/arrow/memory"

	"github.com/rankseek/rankseek/ann"
	"github.com/rankseek/rankseek/internal/testenv"
)

func TestArrowWithPyarrow(t *testing.T) {
	python := testenv.Python(t)
	f := newFixture(t, Config{Limits: Limits{Body: 1 << 20}})
	f.add("ints", nil, ann.Options{Metric: ann.L2, Dim: 3})
	f.add("strings", nil, ann.Options{Metric: ann.L2, Dim: 3, StringIDs: true})
	f.add("shop", nil, shopOptions)
	if out, err := exec.CommandContext(t.Context(), python, "testdata/arrow_client.py", f.web.URL).CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, out)
	}
}

func sampleStream(t testing.TB, options ...ipc.Option) []byte {
	metadata := arrow.MetadataFrom(map[string]string{"a": "b"})
	schema := arrow.NewSchema([]arrow.Field{
		{Name: "id", Type: arrow.BinaryTypes.String},
		{Name: "like", Type: arrow.PrimitiveTypes.Int64},
		{Name: "vector", Type: arrow.ListOf(arrow.PrimitiveTypes.Float32)},
	}, &metadata)
	batch, _, err := array.RecordFromJSON(memory.DefaultAllocator, schema,
		strings.NewReader(`[{"id":"a","like":1,"vector":[1,2]},{"id":"b","like":2,"vector":[3,4]}]`))
	check(t, err)
	defer batch.Release()
	var out bytes.Buffer
	w := ipc.NewWriter(&out, append(options, ipc.WithSchema(schema))...)
	check(t, w.Write(batch))
	check(t, w.Close())
	return out.Bytes()
}

// readWhole reads every cell of a stream, and returns its vectors.
func readWhole(stream []byte) (vectors [][]float32, err error) {
	free := func(int) error { return nil }
	err = readArrow(stream, 1<<20, free, func(names []string) error {
		if !slices.Contains(names, "vector") {
			return badf("no vectors")
		}
		return nil
	}, func(row *arrowRow) error {
		for _, column := range row.columns {
			if _, err := row.cell(column, row.i, free); err != nil {
				return err
			}
		}
		vector, _, err := row.vector()
		vectors = append(vectors, vector)
		return err
	})
	return vectors, err
}

// readDamaged wants no crash, and no error that blames the server.
func readDamaged(t *testing.T, stream []byte) {
	if _, err := readWhole(stream); err != nil && problemOf(err).status >= 500 {
		t.Fatalf("%x: %v", stream, err)
	}
}

func TestDamagedArrowStreams(t *testing.T) {
	stream := sampleStream(t)
	vectors, err := readWhole(stream)
	check(t, err)
	equal(t, vectors, [][]float32{{1, 2}, {3, 4}})
	for i := range stream {
		readDamaged(t, stream[:i])
		for _, value := range []byte{0, 1, 0x7f, 0xff} {
			damaged := slices.Clone(stream)
			damaged[i] = value
			readDamaged(t, damaged)
		}
	}
}

func FuzzArrow(f *testing.F) {
	f.Add(sampleStream(f))
	f.Add(sampleStream(f, ipc.WithLZ4()))
	f.Fuzz(readDamaged)
}
