package text

import (
	"bytes"
	"errors"
	"fmt"
	"io"

	"github.com/rankseek/rankseek/loader/internal/input"
	"github.com/rankseek/rankseek/loader/internal/parse"
	"github.com/rankseek/rankseek/loader/internal/table"
)

// ReadIDs reads a list of ids, as loader.ReadIDs describes.
func ReadIDs(in *input.File, visit func(input.Row)) error {
	head, err := in.Head()
	if err != nil {
		return err
	}
	if !input.IsText(head) {
		return errors.New("it is not text; expected ids, one a line")
	}
	t, err := in.Text()
	if err != nil {
		return err
	}
	asString := in.Options.IDs == input.StringIDs
	for l, first := input.NewLines(t.R), true; ; {
		line, err := l.NextFilled()
		if errors.Is(err, io.EOF) {
			return nil
		}
		if line = parse.Trim(line); err == nil &&
			(len(line) == 0 || !asString && (line[0] == '#' || parse.IsFence(line))) {
			continue
		}
		var row input.Row
		if err == nil {
			line = parse.Unguard(unquoteCell(line))
			err = parse.ID(&row, line, asString, true)
		}
		switch {
		case err == nil:
			visit(row)
		case first && !asString && len(line) > 0 && table.RankName(string(line)) != table.NotID:
		default:
			return fmt.Errorf("line %d: %w", l.Number, err)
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
