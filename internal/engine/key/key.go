// Package key holds the id of a row, an int64 or a string, for the engine's packages to share.
package key

import (
	"cmp"
	"strconv"
)

// An ID names a row. It is comparable, and the zero ID is the integer 0.
type ID struct {
	Text   string
	Int    int64
	IsText bool
}

// Compare orders ids of one kind: integers by value, strings by bytes.
func Compare(a, b ID) int {
	if a.IsText {
		return cmp.Compare(a.Text, b.Text)
	}
	return cmp.Compare(a.Int, b.Int)
}

func (id ID) String() string {
	if id.IsText {
		return id.Text
	}
	return strconv.FormatInt(id.Int, 10)
}
