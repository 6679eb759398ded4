package shards

import (
	"errors"
	"io/fs"
	"testing"
	"testing/fstest"
)

// failing is a file system on which one path cannot be opened.
type failing struct {
	files fs.FS
	path  string
}

var errDisk = errors.New("the disk failed")

func (f failing) Open(name string) (fs.File, error) {
	if name == f.path {
		return nil, errDisk
	}
	return f.files.Open(name)
}

func TestNoFailureIsTakenForAMissingFile(t *testing.T) {
	files := fstest.MapFS{
		"a/1.csv": {Data: []byte("1")}, "b/2.csv": {Data: []byte("2")},
		"b/state.json": {Data: []byte(`{"_data_files":[{"filename":"2.csv"}]}`)},
	}
	if got, err := List(files, "", "train"); err != nil || len(got.Files) != 2 {
		t.Fatal(got, err)
	}
	for _, path := range []string{".", "a", "a/1.csv", "b/state.json"} {
		if got, err := List(failing{files, path}, "", "train"); !errors.Is(err, errDisk) {
			t.Errorf("with %s failing: got %v, %v", path, got, err)
		}
	}
}
