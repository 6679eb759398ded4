package store

import (
	"bytes"
	"errors"
	"io"
	"math/rand/v2"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"testing"
	"unsafe"

	"github.com/rankseek/rankseek/internal/storage/vfs"
	"github.com/rankseek/rankseek/internal/storage/vfs/faultfs"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// writeTable writes a column of every kind, in interleaved pieces of random sizes, and returns what each buffer holds.
func writeTable(t *testing.T, dir string, rows int) (File, map[string][]byte) {
	t.Helper()
	var (
		small   []uint8
		words   []uint32
		ids     []int64
		vectors []float32
		values  []float64
		text    []byte
		offsets = []int64{0}
	)
	for i := range rows {
		small, words, ids = append(small, uint8(i)), append(words, uint32(i)+1<<31), append(ids, -int64(i)<<40)
		vectors, values = append(vectors, float32(i), 0.5, -1), append(values, float64(i)/4)
		text = append(text, strings.Repeat("é", i%3)...)
		offsets = append(offsets, int64(len(text)))
	}
	want := map[string][]byte{
		"small": small, "word": Bytes(words), "id": Bytes(ids), "vector": Bytes(vectors), "value": Bytes(values),
		"name": text, "name.offsets": Bytes(offsets),
	}
	w := must(Create(vfs.OS, filepath.Join(dir, "t.arrow"), rows,
		Field{Name: "small", Kind: Uint8}, Field{Name: "word", Kind: Uint32}, Field{Name: "id", Kind: Int64},
		Field{Name: "vector", Kind: Float32, Width: 3}, Field{Name: "value", Kind: Float64},
		Field{Name: "name", Kind: String, TextBytes: int64(len(text))}))
	random, done := rand.New(rand.NewPCG(1, 2)), map[string]int{}
	for more := true; more; {
		more = false
		for name, data := range want {
			n := min(len(data)-done[name], random.IntN(1<<random.IntN(23)))
			done[name] += must(w.Buffer(name).Write(data[done[name]:][:n]))
			more = more || done[name] < len(data)
		}
	}
	return must(w.Finish()), want
}

func TestRoundTrip(t *testing.T) {
	for _, rows := range []int{0, 1, 63, BlockSize, 400_001} {
		dir := t.TempDir()
		file, want := writeTable(t, dir, rows)
		table := must(Open(vfs.OS, dir, file))
		for name, data := range want {
			b := must(table.Buffer(name))
			b.Advise([]vfs.Advice{Scan, Random}[len(name)%2])
			if err := b.Check(0, b.Len()); err != nil || !bytes.Equal(View[byte](b), data) {
				t.Errorf("%d rows: buffer %s differs (%v)", rows, name, err)
			}
			if uintptr(unsafe.Pointer(unsafe.SliceData(b.data)))%alignment != 0 || cap(b.data)-b.Len() < overRead {
				t.Errorf("%d rows: buffer %s is not aligned, or too near the end", rows, name)
			}
			if err := b.Check(0, b.Len()+1); !errors.Is(err, ErrDamaged) {
				t.Errorf("a range past the end: %v", err)
			}
		}
		if err := errors.Join(table.Verify(t.Context()), table.Close()); err != nil {
			t.Error(err)
		}
	}
}

func verify(t *testing.T, dir string, file File) error {
	table, err := Open(vfs.OS, dir, file)
	if err != nil {
		return err
	}
	defer table.Close()
	return table.Verify(t.Context())
}

func flip(t *testing.T, path string, offset int64) {
	t.Helper()
	f := must(os.OpenFile(path, os.O_RDWR, 0))
	defer f.Close()
	var b [1]byte
	must(f.ReadAt(b[:], offset))
	b[0] ^= 0x10
	must(f.WriteAt(b[:], offset))
}

func TestVerifyFindsEveryFlippedByte(t *testing.T) {
	dir := t.TempDir()
	file, _ := writeTable(t, dir, 5)
	path := filepath.Join(dir, file.Name)
	for offset := range file.Size {
		flip(t, path, offset)
		if err := verify(t, dir, file); !errors.Is(err, ErrDamaged) || !strings.Contains(err.Error(), path) {
			t.Fatalf("byte %d of %d: %v", offset, file.Size, err)
		}
		flip(t, path, offset)
	}
}

func TestCheckFailsOnlyForTheDamagedBlock(t *testing.T) {
	dir := t.TempDir()
	file, _ := writeTable(t, dir, 400_000)
	random := rand.New(rand.NewPCG(3, 4))
	for _, bad := range []int{0, 63, 64, 130} {
		table := must(Open(vfs.OS, dir, file))
		b := must(table.Buffer("vector"))
		offset := b.extent.Offset + int64(bad*BlockSize+7)
		flip(t, table.path, offset)
		for range 2000 {
			from := random.IntN(200 * BlockSize)
			to := from + 1 + random.IntN(1<<random.IntN(21))
			want := from < (bad+1)*BlockSize && to > bad*BlockSize
			if err := b.Check(from, to); errors.Is(err, ErrDamaged) != want {
				t.Fatalf("block %d is damaged, and Check(%d, %d) = %v", bad, from, to, err)
			}
		}
		flip(t, table.path, offset)
		table.Close()
	}
}

func TestOpenRefusesTheWrongFile(t *testing.T) {
	dir := t.TempDir()
	file, _ := writeTable(t, dir, 100)
	for name, change := range map[string]func(*File){
		"missing":      func(f *File) { f.Name = "gone.arrow" },
		"cut short":    func(f *File) { f.Size++ },
		"another file": func(f *File) { f.Seal++ },
		"outside":      func(f *File) { f.Name = filepath.Join("..", filepath.Base(dir), f.Name) },
		"long buffer":  func(f *File) { f.Buffers = []Extent{{"id", 64, 1 << 62}} },
		"late trailer": func(f *File) { f.Trailer = f.Size },
	} {
		f := file
		change(&f)
		if _, err := Open(vfs.OS, dir, f); !errors.Is(err, ErrDamaged) {
			t.Errorf("%s: %v", name, err)
		}
	}
}

func TestFileCutShortWhileOpen(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("Windows does not truncate a mapped file")
	}
	dir := t.TempDir()
	file, _ := writeTable(t, dir, 100_000)
	table := must(Open(vfs.OS, dir, file))
	defer table.Close()
	if err := os.Truncate(table.path, 100); err != nil {
		t.Fatal(err)
	}
	if err := must(table.Buffer("value")).Check(0, 8); !errors.Is(err, ErrDamaged) {
		t.Error(err)
	}
}

func TestErrorOfABackgroundWriteIsReturned(t *testing.T) {
	dir, writes := t.TempDir(), 0
	fs := must(faultfs.New(dir, 1, func(op faultfs.Op, _ string, _ func() map[string][]byte) error {
		if op == faultfs.Write {
			if writes++; writes == 1 {
				return io.ErrShortWrite
			}
		}
		return nil
	}))
	w := must(Create(fs, filepath.Join(dir, "t.arrow"), 2*pieceSize, Field{Name: "a", Kind: Uint8}))
	_, _ = w.Buffer("a").Write(make([]byte, 2*pieceSize))
	if _, err := w.Finish(); !errors.Is(err, io.ErrShortWrite) {
		t.Error(err)
	}
}

func TestWrongLengthLeavesNoFile(t *testing.T) {
	for _, text := range []string{"abc", "abcde"} {
		path := filepath.Join(t.TempDir(), "t.arrow")
		w := must(Create(vfs.OS, path, 4, Field{Name: "a", Kind: Uint8}))
		_, _ = io.WriteString(w.Buffer("a"), text)
		if _, err := w.Finish(); err == nil {
			t.Errorf("%d bytes filled a buffer of 4", len(text))
		}
		if _, err := os.Stat(path); err == nil {
			t.Error("the file is still there")
		}
	}
}
