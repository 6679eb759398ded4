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
		check(t, log.Append(record, nil))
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

// unmarked returns a log as it is between the write of its last record and that of the header.
func unmarked(data []byte) []byte {
	end := int64(len(data) - frameSize - len(records[2]))
	before := mark{end - int64(frameSize+len(records[1])), end}
	return append(before.header(), data[headerSize:]...)
}

func TestOnlyARecordAfterTheMarkCanBeTorn(t *testing.T) {
	_, data := written(t)
	last := len(data) - frameSize - len(records[2])
	for size := range len(data) {
		c, err := parse(data[:size])
		if err == nil {
			t.Errorf("cut to %d bytes, the log lost synced records without an error", size)
		}
		if size >= last && (len(c.Records) != 2 || c.Torn != int64(len(data)-last)) {
			t.Errorf("cut to %d bytes: %d records can be had, and %d bytes are lost", size, len(c.Records), c.Torn)
		}
		c, err = parse(unmarked(data)[:size])
		if (err == nil) != (size >= last) || err == nil && (len(c.Records) != 2 || c.Torn != int64(size-last)) {
			t.Errorf("torn at %d bytes: %d records, %d torn, %v", size, len(c.Records), c.Torn, err)
		}
	}
}

func TestARecordThatIsNotConfirmedIsTakenBack(t *testing.T) {
	path, data := written(t)
	contents, err := Read(vfs.OS, path)
	check(t, err)
	log, err := Resume(vfs.OS, path, contents)
	check(t, err)
	defer log.Close()
	if err := log.Append([]byte("x"), func() error { return os.ErrInvalid }); !errors.Is(err, os.ErrInvalid) {
		t.Error(err)
	}
	if now, err := os.ReadFile(path); err != nil || !bytes.Equal(now, data) {
		t.Errorf("the log went from %d bytes to %d: %v", len(data), len(now), err)
	}
}

func TestResumeCutsOffATornTail(t *testing.T) {
	path, data := written(t)
	for _, torn := range [][]byte{unmarked(data)[:len(data)-3], slices.Concat(data, make([]byte, 99)), slices.Concat(data, data[headerSize:])} {
		check(t, os.WriteFile(path, torn, 0o666))
		before, err := Read(vfs.OS, path)
		check(t, err)
		log, err := Resume(vfs.OS, path, before)
		check(t, err)
		check(t, errors.Join(log.Append([]byte("x"), nil), log.Close()))
		after, err := Read(vfs.OS, path)
		check(t, err)
		want := append(slices.Clone(records[:2+min(len(torn)/len(data), 1)]), []byte("x"))
		if before.Torn == 0 || after.Torn != 0 || !slices.EqualFunc(after.Records, want, bytes.Equal) {
			t.Errorf("torn %d then %d; records %q", before.Torn, after.Torn, after.Records)
		}
	}
}

func TestMissingLogIsDamage(t *testing.T) {
	if _, err := Read(vfs.OS, filepath.Join(t.TempDir(), "log")); !errors.Is(err, store.ErrDamaged) {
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
