package lsm

import (
	"errors"
	"fmt"
	"strconv"

	"github.com/rankseek/rankseek/internal/engine/key"
	"github.com/rankseek/rankseek/internal/storage/manifest"
)

// The kinds of error that this package and ann both make.
var (
	ErrInvalid = errors.New("invalid argument")
	ErrExists  = errors.New("output exists")
	ErrClosed  = manifest.ErrUnlocked
)

// kindError is an error of some kind, with a message of its own.
type kindError struct {
	kind    error
	message string
}

func (e *kindError) Error() string { return e.message }
func (e *kindError) Unwrap() error { return e.kind }

// Errorf returns an error that is of a kind, and does not say so in its message.
func Errorf(kind error, format string, args ...any) error {
	return &kindError{kind, fmt.Sprintf(format, args...)}
}

func invalidf(format string, args ...any) error { return Errorf(ErrInvalid, format, args...) }

// QuoteID shows an id in a message.
func QuoteID(id key.ID) string {
	if id.IsText {
		return strconv.Quote(id.Text)
	}
	return id.String()
}

func errRepeated(id key.ID) error {
	return invalidf("id %s is given more than once: every row needs its own id", QuoteID(id))
}

func errTooManyRows(limit int) error {
	return invalidf("an index holds at most %d rows: split these among several", limit)
}
