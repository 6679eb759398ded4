package ann

import (
	"errors"
	"fmt"
)

// The kinds of error that callers can tell apart with [errors.Is].
var (
	ErrInvalid  = errors.New("invalid argument")         // a wrong dimension, a NaN, a rank beyond n, a repeated id
	ErrNotFound = errors.New("no such id")               // the row named by Like, Rank or Get is not there
	ErrExists   = errors.New("output exists")            // a build would replace something without Overwrite
	ErrNotIndex = errors.New("not a rankseek index")     // the directory is missing or foreign
	ErrVersion  = errors.New("index has a newer format") // a later release wrote it
	ErrDamaged  = errors.New("index is damaged")         // a file is missing, cut short or fails its checksum
	ErrLocked   = errors.New("index has another writer") // one process writes at a time
	ErrClosed   = errors.New("index is closed")          // the Index or Snapshot was closed
)

// kindError is an error of one of the kinds above, with a message of its own.
type kindError struct {
	kind    error
	message string
}

func (e *kindError) Error() string { return e.message }
func (e *kindError) Unwrap() error { return e.kind }

func errorf(kind error, format string, args ...any) error {
	return &kindError{kind, fmt.Sprintf(format, args...)}
}

func invalidf(format string, args ...any) error { return errorf(ErrInvalid, format, args...) }
