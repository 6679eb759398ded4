package main

import (
	"errors"
	"math"
	"strconv"

	"github.com/dustin/go-humanize"
)

// A sizeFlag is a number of bytes, with or without a unit.
type sizeFlag int64

func (s *sizeFlag) Type() string   { return "int64" }
func (s *sizeFlag) String() string { return strconv.FormatInt(int64(*s), 10) }

func (s *sizeFlag) Set(text string) error {
	if size, err := strconv.ParseInt(text, 0, 64); err == nil {
		*s = sizeFlag(size)
		return nil
	}
	size, err := humanize.ParseBytes(text)
	if err != nil || size > math.MaxInt64 {
		return errors.New("expected a size such as 10MB or 1GiB")
	}
	*s = sizeFlag(size)
	return nil
}
