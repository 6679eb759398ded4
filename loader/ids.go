package loader

import (
	"errors"
	"fmt"

	"github.com/rankseek/rankseek/loader/internal/input"
	"github.com/rankseek/rankseek/loader/internal/text"
)

// ReadIDs reads a list of ids, one a line, and passes each to visit as a Row without values.
// They are strings if opt.IDs is StringIDs, and otherwise integers. The text is decoded like any
// other input. Blank lines and the space around an id are dropped, and an id may be quoted as in
// CSV. A list of integers may have a heading and comments that start with #; in a list of strings
// every line is an id.
func ReadIDs(path string, opt Options, visit func(Row)) (err error) {
	if err := opt.prepare(); err != nil {
		return opt.spellError(err)
	}
	p := &part{reader: &Reader{opt: opt, said: map[string]bool{}}, path: path, opt: opt}
	if err = p.openBytes(); err == nil {
		err = text.ReadIDs(p.file, func(row input.Row) { visit(Row(row)) })
	}
	if err = errors.Join(p.blame(err), p.close()); err != nil {
		return opt.spellError(fmt.Errorf("%s: %w", p.name(), err))
	}
	return nil
}
