package column

import (
	"bytes"
	"errors"
	"io"
	"math/rand/v2"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/rankseek/rankseek/internal/storage/store"
	"github.com/rankseek/rankseek/internal/storage/vfs"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func randomValue(r *rand.Rand, f Field) any {
	text := func() string { return strings.Repeat("é", r.IntN(9)) }
	if f.Nullable && r.IntN(4) == 0 {
		return nil
	}
	return []any{
		Int64: int64(r.Uint64()), Float64: r.NormFloat64(), Bool: r.IntN(2) == 0, String: text(),
		Timestamp: time.UnixMicro(r.Int64N(1e15) - 5e14).UTC(),
		Int64List: []int64{r.Int64(), -1}[r.IntN(3):], StringList: []string{text(), text()}[r.IntN(3):],
		Vector32: []float32{r.Float32(), 1, 2}, Vector64: []float64{r.Float64(), 1, 2},
	}[f.Type]
}

// forEachField runs a test on a column of each type, beside its values in a plain slice.
func forEachField(t *testing.T, rows int, test func(t *testing.T, r *rand.Rand, c *Column, values []any)) {
	fields := []Field{{Type: Int64}, {Type: String}, {Type: Vector32, Width: 3}, {Type: Vector64, Width: 3}}
	for t := Int64; t <= StringList; t++ {
		fields = append(fields, Field{Type: t, Nullable: true})
	}
	for i, f := range fields {
		f.Name = "c"
		t.Run(f.Type.String(), func(t *testing.T) {
			r, c, values := rand.New(rand.NewPCG(uint64(i), uint64(rows))), New(f), make([]any, rows)
			for row := range values {
				values[row] = randomValue(r, f)
				c.Append(values[row])
			}
			checkValues(t, &c, values)
			test(t, r, &c, values)
		})
	}
}

func checkValues(t *testing.T, c *Column, want []any) {
	t.Helper()
	if c.Len != len(want) {
		t.Fatalf("%d rows, want %d", c.Len, len(want))
	}
	for row := range want {
		if got := c.Value(row); !reflect.DeepEqual(got, want[row]) {
			t.Fatalf("row %d is %#v, want %#v", row, got, want[row])
		}
	}
}

func TestChunksOfAnySizeJoin(t *testing.T) {
	for _, rows := range []int{1, 64, 65, 1000} {
		forEachField(t, rows, func(t *testing.T, r *rand.Rand, c *Column, values []any) {
			var writers []io.Writer
			for range c.Buffers() {
				writers = append(writers, new(bytes.Buffer))
			}
			joiner, chunk := NewJoiner(c.Field, writers), New(c.Field)
			for row := range rows {
				if chunk.AppendRow(c, row); r.IntN(40) == 0 || row == rows-1 {
					must(0, joiner.Write(&chunk))
					chunk.Reset()
				}
			}
			must(0, errors.Join(joiner.Finish(), joiner.Finish()))
			var buffers [][]byte
			for _, w := range writers {
				buffers = append(buffers, w.(*bytes.Buffer).Bytes())
			}
			checkValues(t, new(must(FromBuffers(c.Field, rows, buffers))), values)
			if _, err := FromBuffers(c.Field, rows+64, buffers); err == nil {
				t.Error("the buffers passed for those of more rows")
			}
		})
	}
}

func TestLogKeepsEveryValueAndNoPrefix(t *testing.T) {
	forEachField(t, 200, func(t *testing.T, _ *rand.Rand, c *Column, values []any) {
		decoded := New(c.Field)
		for row := range values {
			record := c.Encode(nil, row)
			whole := Decoder{Rest: record}
			if whole.Decode(&decoded); whole.Failed || len(whole.Rest) > 0 {
				t.Fatalf("%x left %+v", record, whole)
			}
			for size := range record {
				short := Decoder{Rest: record[:size]}
				if short.Decode(new(New(c.Field))); !short.Failed {
					t.Fatalf("%d bytes of %x passed for a value", size, record)
				}
			}
		}
		checkValues(t, &decoded, values)
	})
}

func TestADroppedForkLeavesNoTrace(t *testing.T) {
	forEachField(t, 70, func(t *testing.T, r *rand.Rand, c *Column, values []any) {
		for range 20 {
			fork, more := c.Fork(), values[:len(values):len(values)]
			for range 5 {
				more = append(more, randomValue(r, c.Field))
				fork.Append(more[len(more)-1])
			}
			checkValues(t, &fork, more)
		}
		checkValues(t, c, values)
	})
}

// Whichever block is damaged, no row that passes its check has a wrong value.
func TestCheckRowCoversAllThatARowReads(t *testing.T) {
	const rows = 6000
	forEachField(t, rows, func(t *testing.T, r *rand.Rand, c *Column, values []any) {
		dir, order := t.TempDir(), make([]uint32, rows)
		for place, row := range r.Perm(rows) {
			order[place] = uint32(row)
		}
		w := must(store.Create(vfs.OS, filepath.Join(dir, "t"), rows, c.TableField()))
		must(0, c.WriteInOrder(t.Context(), order, w.Buffers()))
		file := must(w.Finish())
		sound := must(os.ReadFile(filepath.Join(dir, "t")))
		try := func(data []byte) (refused int, whole error) {
			must(0, os.WriteFile(filepath.Join(dir, "t"), data, 0o666))
			table := must(store.Open(vfs.OS, dir, file))
			defer table.Close()
			mapped, checker, err := Map(c.Field, rows, table.Buffers())
			must(0, err)
			for place, row := range order {
				if checker.CheckRow(&mapped, place) != nil {
					refused++
				} else if got := mapped.Value(place); !reflect.DeepEqual(got, values[row]) {
					t.Fatalf("row %d passed its check as %v, want %v", place, got, values[row])
				}
			}
			return refused, checker.CheckAll()
		}
		if refused, err := try(sound); refused > 0 || err != nil {
			t.Fatalf("%d sound rows were refused: %v", refused, err)
		}
		for _, buffer := range file.Buffers {
			for first := int64(0); first < buffer.Length; first += store.BlockSize {
				data := bytes.Clone(sound)
				for i := first; i < min(first+store.BlockSize, buffer.Length); i++ {
					data[buffer.Offset+i] ^= 0xff
				}
				if refused, err := try(data); refused == 0 || !errors.Is(err, store.ErrDamaged) {
					t.Errorf("damage at %d of %s: %d rows refused, %v", first, buffer.Name, refused, err)
				}
			}
		}
	})
}
