package main

import (
	"path/filepath"
	"testing"

	"github.com/rankseek/rankseek/ann"
)

func TestUpdatesRunAtASmallSize(t *testing.T) {
	*parent, *small, *dim, *queries, *parts = t.TempDir(), 1000, 8, 2, "updates"
	if err := run(); err != nil {
		t.Fatal(err)
	}
}

func TestCheckNoticesOtherRows(t *testing.T) {
	data, dir := newSource(), filepath.Join(t.TempDir(), "index")
	if _, err := data.build(dir, 1000); err != nil {
		t.Fatal(err)
	}
	ix, err := ann.Open(dir)
	if err != nil {
		t.Fatal(err)
	}
	defer ix.Close()
	if _, err := data.check(ix, 1000); err != nil {
		t.Error(err)
	}
	data.replaced = func(id int) bool { return id%50 == 0 }
	if _, err := data.check(ix, 1000); err == nil {
		t.Error("the check passed on an index of other rows")
	}
}
