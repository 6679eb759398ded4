package loader

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
)

// ReadIDs reads a list of ids, one a line, and passes each to visit as a Row without values.
// They are strings if opt.IDs is StringIDs, and otherwise integers. The text is decoded like any
// other input. Blank lines and the space around an id are dropped, and an id may be quoted as in
// CSV. A list of integers may have a heading and comments that start with #; in a list of strings
// every line is an id.
func ReadIDs(path string, opt Options, visit func(Row)) (err error) {
	if opt.Stdin == nil {
		opt.Stdin = os.Stdin
	}
	in := &input{path: path, opt: opt}
	err = in.readIDs(visit)
	if err = errors.Join(err, in.close()); err != nil {
		return fmt.Errorf("%s: %w", in.name(), err)
	}
	return nil
}

func (in *input) readIDs(visit func(Row)) error {
	if err := in.openBytes(); err != nil {
		return err
	}
	head, err := in.head()
	if err != nil {
		return err
	}
	if !isText(head) {
		return errors.New("it is not text; expected ids, one a line")
	}
	t, err := in.text()
	if err != nil {
		return err
	}
	asString := in.opt.IDs == StringIDs
	for l, first := newLines(t.r), true; ; {
		line, err := l.nextFilled()
		if errors.Is(err, io.EOF) {
			return nil
		}
		if line = trim(line); err == nil && (len(line) == 0 || !asString && (line[0] == '#' || isFence(line))) {
			continue
		}
		var row Row
		if err == nil {
			line = unguard(unquoteCell(line))
			err = parseID(&row, line, asString, true)
		}
		switch {
		case err == nil:
			visit(row)
		case first && !asString && len(line) > 0 && (column{name: string(line), kind: kindInt}).idRank() >= 0:
		default:
			return fmt.Errorf("line %d: %w", l.number, err)
		}
		first = false
	}
}

// unquoteCell removes the quotes that a spreadsheet puts around a cell, if they are well formed.
func unquoteCell(cell []byte) []byte {
	if len(cell) < 2 || cell[0] != '"' || cell[len(cell)-1] != '"' {
		return cell
	}
	inner := cell[1 : len(cell)-1]
	if bytes.Count(inner, []byte(`"`)) != 2*bytes.Count(inner, []byte(`""`)) {
		return cell
	}
	return bytes.ReplaceAll(inner, []byte(`""`), []byte(`"`))
}
