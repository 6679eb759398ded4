package hdf5

import (
	"bytes"
	"encoding/binary"
	"encoding/json"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/rankseek/rankseek/internal/testenv"
)

type h5pyCase struct {
	Name, Path, Error, Distance, Dtype string
	Shape                              []int64
	file, want                         []byte
}

func h5pyCases(t testing.TB, args ...string) []h5pyCase {
	dir := t.TempDir()
	if out, err := exec.Command(testenv.Python(t), append([]string{"testdata/generate.py", dir}, args...)...).CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, out)
	}
	read := func(name string) []byte {
		data, err := os.ReadFile(filepath.Join(dir, name))
		if err != nil {
			t.Fatal(err)
		}
		return data
	}
	var cases []h5pyCase
	if err := json.Unmarshal(read("cases.json"), &cases); err != nil || len(cases) == 0 {
		t.Fatalf("%d cases: %v", len(cases), err)
	}
	for i, c := range cases {
		if cases[i].file = read(c.Name + ".h5"); c.Error == "" {
			cases[i].want = read(c.Name + ".raw")
		}
	}
	return cases
}

func openDataset(data []byte, path string) (*Dataset, error) {
	f, err := Open(bytes.NewReader(data), int64(len(data)))
	if err != nil {
		return nil, err
	}
	return f.Dataset(path)
}

func readDataset(data []byte, path string) ([]byte, error) {
	d, err := openDataset(data, path)
	if err != nil {
		return nil, err
	}
	return io.ReadAll(d.Reader())
}

// numpyName spells a type as numpy does.
func numpyName(t Type) string {
	order := "<"
	if t.Size == 1 {
		order = "|"
	} else if t.BigEndian {
		order = ">"
	}
	return fmt.Sprintf("%s%c%d", order, "iufSO"[t.Class], t.Size)
}

func wantError(t *testing.T, err error, part string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), part) {
		t.Errorf("got the error %v, want one with %q", err, part)
	}
}

func TestAgainstH5py(t *testing.T) {
	cases := h5pyCases(t)
	byName := map[string]h5pyCase{}
	indexes, superblocks := map[int]bool{}, map[byte]bool{}
	for _, c := range cases {
		byName[c.Name] = c
		t.Run(c.Name, func(t *testing.T) {
			d, err := openDataset(c.file, c.Path)
			if c.Error != "" {
				wantError(t, err, c.Error)
				return
			}
			if err != nil {
				t.Fatal(err)
			}
			indexes[d.index], superblocks[c.file[d.file.base+8]] = true, true
			if !slices.Equal(d.Shape, c.Shape) || numpyName(d.Type) != c.Dtype {
				t.Errorf("got %v of %s, want %v of %s", d.Shape, numpyName(d.Type), c.Shape, c.Dtype)
			}
			if got, err := io.ReadAll(d.Reader()); err != nil || !bytes.Equal(got, c.want) {
				t.Errorf("the values differ from h5py's (error: %v)", err)
			}
			if got, err := d.file.Attribute("distance"); err != nil || got != c.Distance {
				t.Errorf("the attribute is %q (error: %v), want %q", got, err, c.Distance)
			}
		})
	}
	if len(indexes) != 6 || len(superblocks) != 3 {
		t.Errorf("the files cover only the chunk indexes %v and the superblocks %v", indexes, superblocks)
	}

	t.Run("bands shorter than a chunk", func(t *testing.T) {
		c := byName["latest-both-all"]
		d, _ := openDataset(c.file, c.Path)
		r := &bandReader{d: d, maxBytes: 100}
		if got, err := io.ReadAll(r); err != nil || !bytes.Equal(got, c.want) || cap(r.band) > 100 {
			t.Errorf("wrong values, or a band of %d bytes (error: %v)", cap(r.band), err)
		}
	})

	// h5py cannot write superblock 1, which is version 0 with four more bytes. They overwrite the
	// root group's header here, so that moves to the end.
	t.Run("superblock 1", func(t *testing.T) {
		c := byName["earliest-contiguous"]
		file := slices.Concat(c.file[:24], []byte{32, 0, 0, 0}, c.file[24:96], c.file[100:], c.file[96:136])
		file[8] = 1
		binary.LittleEndian.PutUint64(file[68:], uint64(len(c.file)))
		if got, err := readDataset(file, c.Path); err != nil || !bytes.Equal(got, c.want) {
			t.Errorf("wrong values (error: %v)", err)
		}
	})

	t.Run("listing", func(t *testing.T) {
		c := byName["latest-nested"]
		d, _ := openDataset(c.file, c.Path)
		if got, err := d.file.Datasets(); err != nil || !slices.Equal(got, []string{"a/b/données"}) {
			t.Errorf("got %q, %v", got, err)
		}
	})

	t.Run("cut short", func(t *testing.T) {
		for _, name := range []string{"earliest-contiguous", "latest-user-block"} {
			file := byName[name].file
			_, err := readDataset(file[:len(file)-9], "train")
			wantError(t, err, fmt.Sprintf("expected %d bytes, found %d", len(file), len(file)-9))
		}
	})

	// With checksums on both metadata and chunks, no flipped bit may change the values unnoticed.
	t.Run("flipped bits", func(t *testing.T) {
		c := byName["latest-rows-all"]
		for at := range c.file {
			file := slices.Clone(c.file)
			file[at] ^= 1 << (at % 8)
			if got, err := readDataset(file, c.Path); err == nil && !bytes.Equal(got, c.want) {
				t.Fatalf("a flip in byte %d changed the values", at)
			}
		}
	})
}

// FuzzOpen skips the checksums of metadata, which would turn nearly every change away at the door.
func FuzzOpen(f *testing.F) {
	for _, c := range h5pyCases(f, "--small") {
		f.Add(c.file)
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		file, err := Open(bytes.NewReader(data), int64(len(data)))
		if err != nil {
			return
		}
		file.trusting = true
		_, _ = file.Attribute("distance")
		paths, _ := file.Datasets()
		for _, path := range append(paths[:min(len(paths), 3)], "far") {
			d, err := file.Dataset(path)
			if err != nil || d.bytes() > 1<<16 {
				continue
			}
			got, err := io.ReadAll(d.Reader())
			if err == nil && uint64(len(got)) != d.bytes() {
				t.Fatalf("read %d bytes of a data set of %d", len(got), d.bytes())
			}
		}
	})
}

func FuzzLZF(f *testing.F) {
	f.Add([]byte("\x02abc\xe0\x10\x02\x20\x00"))
	f.Fuzz(func(t *testing.T, data []byte) {
		const limit, longestCopy = 1000, 264
		if got, _ := expandLZF(nil, data, limit); len(got) > limit+longestCopy {
			t.Fatalf("expanded to %d bytes", len(got))
		}
	})
}
