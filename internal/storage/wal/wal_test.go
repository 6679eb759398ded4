package wal

import (
	"bytes"
	"errors"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/rankseek/rankseek/internal/storage/store"
	"github.com/rankseek/rankseek/internal/storage/vfs"
)

var records = [][]byte{[]byte("first"), bytes.Repeat([]byte{0}, 40), []byte("the last")}

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func written(t testing.TB) (path string, data []byte) {
	path = filepath.Join(t.TempDir(), "log")
	log, err := Create(vfs.OS, path)
	check(t, err)
	for _, record := range records {
		check(t, log.Append(record))
	}
	check(t, log.Close())
	data, err = os.ReadFile(path)
	check(t, err)
	return path, data
}

func TestEveryFlippedByteIsDamage(t *testing.T) {
	_, data := written(t)
	for i := range data {
		data[i] ^= 0x40
		if _, err := parse(data); err == nil {
			t.Errorf("byte %d of %d went unnoticed", i, len(data))
		}
		data[i] ^= 0x40
	}
}

func TestOnlyTheLastRecordCanBeTorn(t *testing.T) {
	_, data := written(t)
	last := len(data) - frameSize - len(records[2])
	for size := range len(data) {
		c, err := parse(data[:size])
		if size < last && err == nil {
			t.Errorf("cut to %d bytes, the log lost synced records without an error", size)
		}
		if size >= last && (err != nil || len(c.Records) != 2 || c.Torn == 0) {
			t.Errorf("cut to %d bytes: %d records, %d torn, %v", size, len(c.Records), c.Torn, err)
		}
	}
}

func TestResumeCutsOffATornTail(t *testing.T) {
	path, data := written(t)
	for _, torn := range [][]byte{data[:len(data)-3], slices.Concat(data, make([]byte, 99)), slices.Concat(data, data[headerSize:])} {
		check(t, os.WriteFile(path, torn, 0o666))
		before, err := Read(path)
		check(t, err)
		log, err := Resume(vfs.OS, path, before)
		check(t, err)
		check(t, errors.Join(log.Append([]byte("x")), log.Close()))
		after, err := Read(path)
		check(t, err)
		want := append(slices.Clone(records[:2+min(len(torn)/len(data), 1)]), []byte("x"))
		if before.Torn == 0 || after.Torn != 0 || !slices.EqualFunc(after.Records, want, bytes.Equal) {
			t.Errorf("torn %d then %d; records %q", before.Torn, after.Torn, after.Records)
		}
	}
}

func TestMissingLogIsDamage(t *testing.T) {
	if _, err := Read(filepath.Join(t.TempDir(), "log")); !errors.Is(err, store.ErrDamaged) {
		t.Error(err)
	}
}

func FuzzParse(f *testing.F) {
	_, data := written(f)
	f.Add(data)
	f.Fuzz(func(t *testing.T, data []byte) {
		if c, err := parse(data); err == nil && c.Size() > int64(len(data)) {
			t.Errorf("%d bytes hold a log of %d", len(data), c.Size())
		}
	})
}
