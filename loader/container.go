package loader

import (
	"errors"
	"fmt"
	"io"
	"path"
	"slices"
	"strconv"
	"unicode/utf8"
)

// An array is a member of a container, opened at its first value.
type array struct {
	element element
	shape   []int64
	r       io.Reader
	text    func(value []byte) (string, error) // decodes a value of a text type
	matrix  func() (*matrix, error)
}

// A container is a file of named arrays: HDF5 or npz.
type container interface {
	names() ([]string, error)
	array(name string) (*array, error) // errNoArray if there is none of that name
}

var errNoArray = errors.New("no such array")

// openContainer reads the chosen array of a container, with the ids that lie beside it.
func (in *input) openContainer(c container) (source, error) {
	name, a, err := in.chooseArray(c)
	if err != nil {
		return nil, err
	}
	m, err := a.matrix()
	if err != nil {
		return nil, fmt.Errorf("data set %s: %w", quote(name), err)
	}
	if !in.opt.Queries && in.opt.IDColumn != noColumn {
		if m.ids, err = in.chooseIDArray(c, name); err != nil {
			return nil, err
		}
	}
	return in.project(m)
}

func (in *input) chooseArray(c container) (string, *array, error) {
	name := in.opt.Dataset
	if name == "" {
		if name = "train"; in.opt.Queries {
			name = "test"
		}
	}
	a, err := c.array(name)
	if err == nil {
		return name, a, nil
	}
	if !errors.Is(err, errNoArray) {
		return "", nil, fmt.Errorf("data set %s: %w", quote(name), err)
	}
	names, err := c.names()
	if err != nil {
		return "", nil, err
	}
	if len(names) == 0 {
		return "", nil, errors.New("it holds no data sets")
	}
	matrices := names
	if len(names) > 1 {
		matrices = slices.DeleteFunc(slices.Clone(names), func(name string) bool {
			a, err := c.array(name)
			return err == nil && (len(a.shape) < 2 || a.element.isText())
		})
	}
	// The rows of an index are not taken for its queries, nor the other way round, unless asked.
	if in.opt.Dataset != "" || len(matrices) != 1 || matrices[0] == "train" || matrices[0] == "test" {
		return "", nil, fmt.Errorf("it has no data set %s; choose with --dataset among %s", quote(name), quoteList(names))
	}
	name = matrices[0]
	if a, err = c.array(name); err != nil {
		return "", nil, fmt.Errorf("data set %s: %w", quote(name), err)
	}
	in.noticef("reading the data set %s", quote(name))
	return name, a, nil
}

// chooseIDArray finds the ids of the array called vectors. It returns nil if there are none.
func (in *input) chooseIDArray(c container, vectors string) (func(*Row) error, error) {
	dir, wanted := path.Dir(vectors), in.opt.IDColumn
	candidates := []string{vectors + "_ids", path.Join(dir, "ids"), path.Join(dir, "id")}
	if wanted != "" {
		candidates = []string{path.Join(dir, wanted), wanted}
	}
	for _, name := range candidates {
		a, err := c.array(name)
		if errors.Is(err, errNoArray) {
			continue
		}
		if err == nil && (len(a.shape) == 0 || a.shape[0] != in.info.Rows || len(a.shape) > 1 && !slices.Equal(a.shape[1:], []int64{1})) {
			err = fmt.Errorf("its shape is %v, but there are %d rows", a.shape, in.info.Rows)
			if wanted == "" {
				in.noticef("not taking ids from %s: %v", quote(name), err)
				continue
			}
		}
		if err == nil && !a.element.isText() && !a.element.isInteger() {
			err = errors.New("it holds neither integers nor text")
		}
		if err != nil {
			return nil, fmt.Errorf("the ids in %s: %w; --id-column none does without them", quote(name), err)
		}
		if wanted == "" {
			in.noticef("ids from the data set %s", quote(name))
		}
		return in.idReader(a), nil
	}
	if _, err := strconv.Atoi(wanted); wanted == "" || err == nil {
		return nil, nil // a position means a column of the matrix
	}
	names, err := c.names()
	if err != nil {
		return nil, err
	}
	return nil, fmt.Errorf("it has no data set %s for --id-column; it has %s", quote(wanted), quoteList(names))
}

func (in *input) idReader(a *array) func(*Row) error {
	r, value, e := buffered(a.r), make([]byte, a.element.size), a.element
	asText := e.isText() || e.kind == 'u' && in.opt.IDs == StringIDs
	if in.info.IDs = IntIDs; asText {
		in.info.IDs = StringIDs
	}
	return func(row *Row) error {
		_, err := io.ReadFull(r, value)
		switch {
		case endsEarly(err):
			return errors.New("the ids are cut short")
		case err != nil:
		case e.isText():
			if row.StringID, err = a.text(value); err == nil {
				err = checkStringID(row.StringID)
			}
		case asText:
			if e.bigEndian {
				slices.Reverse(value)
			}
			row.StringID = strconv.FormatUint(littleEndian(value), 10)
		default:
			row.IntID, err = e.integer(value)
		}
		return err
	}
}

// checkStringID checks an id from a binary format.
func checkStringID(id string) error {
	if !utf8.ValidString(id) {
		return fmt.Errorf("the id %s is not UTF-8 text", quote(id))
	}
	return nil
}
