package loader

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"
)

// bareListName is the column of a row that is an array, not an object.
const bareListName = "vector"

var jsonStart = regexp.MustCompile(`^\x1e?(\{\s*("|'|\}|$)|\[\s*(\{|\[|$)|\[[^\]]*,[^\]]*\],?$|\[[-+\d.eE]+\]$)`)

func isJSON(first [][]byte) bool {
	i := slices.IndexFunc(first, func(line []byte) bool { return line[0] != '#' && !bytes.HasPrefix(line, []byte("//")) })
	return i >= 0 && jsonStart.Match(first[i])
}

// jsonRows reads JSON Lines, or one JSON array of rows. Keys are columns.
type jsonRows struct {
	*jsonScanner
	reader  *cellReader
	names   []string
	columns map[string]int // by each spelling seen, and by folded name under foldedKey
	wanted  []bool         // nil while sampling: all columns, and new ones
	quoted  []bool         // the column has held a string
	cells   record
}

func foldedKey(name string) string { return "\x00" + foldName(name) }

func openJSON(in *input) (source, error) {
	t, err := in.text()
	if err != nil {
		return nil, err
	}
	j := &jsonRows{jsonScanner: &jsonScanner{r: buffered(bytes.NewReader(t.sample))}, columns: map[string]int{}}
	var sample []record
	for cells := 0; len(sample) < sampleRows && cells < sampleBytes; cells += len(j.cells) {
		if err := j.readCells(); err != nil {
			if errors.Is(err, io.EOF) || len(sample) > 0 {
				break // a fault in a later row is reported when it is reached
			}
			return nil, fmt.Errorf("line %d: %w", j.start, err)
		}
		sample = append(sample, j.cells.clone())
	}
	if len(j.names) == 0 {
		return nil, errors.New("it holds no rows")
	}
	if j.reader, err = in.newCellReader(profile(j.names, sample), true, sample, numberStyle{mark: '.'}); err != nil {
		return nil, err
	}
	j.wanted = make([]bool, len(j.names))
	for _, i := range j.reader.values {
		j.wanted[i] = true
	}
	if id := j.reader.id; id >= 0 {
		if j.wanted[id] = true; j.quoted[id] && in.opt.IDs != IntIDs {
			j.reader.stringIDs, in.info.IDs = true, StringIDs
		}
	}
	j.jsonScanner = &jsonScanner{r: buffered(t.r)}
	return j, nil
}

func (j *jsonRows) readCells() error {
	row, err := j.jsonScanner.next()
	if err != nil {
		return err
	}
	clear(j.cells)
	if row[0] == '[' {
		return j.set([]byte(bareListName), row)
	}
	return eachMember(row, nil, j.set)
}

// column finds a key's column. Keys that differ in case or spacing are one column, unless an
// object of the sample has both.
func (j *jsonRows) column(name []byte) (int, bool) {
	if i, ok := j.columns[string(name)]; ok {
		return i, true
	}
	i, ok := j.columns[foldedKey(string(name))]
	if j.wanted != nil || ok && j.cells[i] == nil || len(j.names) == maxCells {
		return i, ok
	}
	i = len(j.names)
	j.names, j.cells, j.quoted = append(j.names, string(trim(name))), append(j.cells, nil), append(j.quoted, false)
	if j.columns[string(name)] = i; !ok {
		j.columns[foldedKey(string(name))] = i
	}
	return i, true
}

func (j *jsonRows) set(name, value []byte) (err error) {
	i, ok := j.column(name)
	if !ok || j.wanted != nil && !j.wanted[i] || string(value) == "null" {
		return nil
	}
	if j.wanted != nil && j.cells[i] != nil {
		return fmt.Errorf("the key %s appears twice", quote(name))
	}
	if value[0] == '"' {
		j.quoted[i] = true
		value, err = unquoteJSON(value)
	}
	j.cells[i] = value
	return err
}

func (j *jsonRows) next(row *Row) error {
	if err := j.readCells(); err != nil {
		return err
	}
	return j.reader.read(row, j.cells)
}
