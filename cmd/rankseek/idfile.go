package main

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"

	"github.com/spf13/cobra"

	"github.com/rankseek/rankseek/ann"
)

// longestIDLine keeps a binary file, given by mistake, from being read whole.
const longestIDLine = 1 << 20

// An idFile reads ids, one a line. Empty lines are skipped; a string id keeps its spaces.
type idFile struct {
	path      string
	file      io.ReadCloser
	lines     *bufio.Scanner
	line      int
	stringIDs bool
}

// openIDFile opens a path, or standard input for "-".
func openIDFile(cmd *cobra.Command, path string, stringIDs bool) (*idFile, error) {
	file := io.NopCloser(cmd.InOrStdin())
	if path != "-" {
		var err error
		if file, err = os.Open(path); err != nil {
			return nil, err
		}
	}
	lines := bufio.NewScanner(file)
	lines.Buffer(nil, longestIDLine)
	return &idFile{path: path, file: file, lines: lines, stringIDs: stringIDs}, nil
}

// next returns io.EOF after the last id.
func (f *idFile) next() (ann.ID, error) {
	for f.lines.Scan() {
		text := f.lines.Text()
		if f.line++; f.line == 1 {
			text = strings.TrimPrefix(text, "\ufeff")
		}
		if !f.stringIDs {
			text = strings.TrimSpace(text)
		}
		if text == "" {
			continue
		}
		id, err := ann.ParseID(text, f.stringIDs)
		if err != nil {
			return id, fmt.Errorf("%s, line %d: %w", f.path, f.line, err)
		}
		return id, nil
	}
	if err := f.lines.Err(); errors.Is(err, bufio.ErrTooLong) {
		return ann.ID{}, fmt.Errorf("%s, line %d: over %d bytes long; the file must have one id a line", f.path, f.line+1, longestIDLine)
	} else if err != nil {
		return ann.ID{}, err
	}
	return ann.ID{}, io.EOF
}

// readIDFile returns all the ids of a file.
func readIDFile(cmd *cobra.Command, path string, stringIDs bool) ([]ann.ID, error) {
	f, err := openIDFile(cmd, path, stringIDs)
	if err != nil {
		return nil, err
	}
	defer f.file.Close()
	var ids []ann.ID
	for {
		id, err := f.next()
		if errors.Is(err, io.EOF) {
			return ids, nil
		} else if err != nil {
			return nil, err
		}
		ids = append(ids, id)
	}
}

// readFilter makes the filter of --only and --exclude. An empty path is a flag that was not given.
func readFilter(cmd *cobra.Command, only, exclude string, stringIDs bool) (*ann.Filter, error) {
	var filter *ann.Filter
	if only != "" {
		ids, err := readIDFile(cmd, only, stringIDs)
		if err != nil {
			return nil, err
		}
		filter = ann.Only(ids...)
	}
	if exclude != "" {
		ids, err := readIDFile(cmd, exclude, stringIDs)
		if err != nil {
			return nil, err
		}
		filter = filter.Without(ids...)
	}
	return filter, nil
}
