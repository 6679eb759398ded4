package loader

import (
	"errors"
	"fmt"
	"net/url"
	"os"
	"path"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/rankseek/rankseek/loader/internal/input"
	"github.com/rankseek/rankseek/loader/internal/parse"
	"github.com/rankseek/rankseek/loader/internal/say"
	"github.com/rankseek/rankseek/loader/internal/shards"
	"github.com/rankseek/rankseek/loader/internal/table"
)

// listParts makes a part of each path, or of each data file under it if it is a directory.
func (r *Reader) listParts() ([]*part, error) {
	var parts []*part
	for i, path := range r.paths {
		if path == "-" && slices.Contains(r.paths[:i], "-") {
			return nil, errors.New("standard input can be read only once")
		}
		// Whatever is wrong with a path is said when it is opened.
		if stat, err := os.Stat(path); path == "-" || err != nil || !stat.IsDir() {
			parts = append(parts, &part{reader: r, path: path, opt: r.opt})
			continue
		}
		found, err := r.listDirectory(path)
		if err != nil {
			return nil, fmt.Errorf("%s: %w", path, err)
		}
		parts = append(parts, found...)
	}
	return parts, nil
}

func (r *Reader) listDirectory(dir string) ([]*part, error) {
	usual := "train"
	if r.opt.Queries {
		usual = "test"
	}
	listing, err := shards.List(os.DirFS(dir), r.opt.Dataset, usual)
	if err != nil {
		return nil, err
	}
	files := listing.Files
	parts := make([]*part, len(files))
	for i, file := range files {
		parts[i] = &part{reader: r, path: filepath.Join(dir, file), opt: r.opt, split: listing.Split != ""}
		if parts[i].split {
			parts[i].opt.Dataset = ""
		}
	}
	if err := setPartitions(parts, files); err != nil {
		return nil, err
	}
	message := "reading " + say.Quote(files[0])
	if len(files) > 1 {
		message = fmt.Sprintf("reading %d files, from %s to %s",
			len(files), say.Quote(files[0]), say.Quote(files[len(files)-1]))
	}
	if listing.Split != "" {
		message += fmt.Sprintf(", the split %s (%v chooses another)", say.Quote(listing.Split), say.Dataset)
	}
	if len(listing.Skipped) > 0 {
		message += "; passing over " + say.List(listing.Skipped) + ", as empty or unfinished"
	}
	r.noticeOnce("", dir+": "+message)
	return parts, nil
}

// A partition is a column that a directory's name gives, as Hive does it: year=2024.
type partition struct {
	name  string
	typ   table.Type
	value any
}

// setPartitions reads the partitions in each file's path, with one type for each name.
func setPartitions(parts []*part, files []string) error {
	texts := map[string][]parse.Record{}
	for i, file := range files {
		for name := range strings.SplitSeq(path.Dir(file), "/") {
			key, value, ok := strings.Cut(name, "=")
			if !ok || key == "" {
				continue
			}
			var cell []byte
			if value != "__HIVE_DEFAULT_PARTITION__" && value != "NULL" {
				cell = []byte(unescape(value))
			}
			key = unescape(key)
			texts[key] = append(texts[key], parse.Record{cell})
			parts[i].partitions = append(parts[i].partitions, partition{name: key, value: cell})
		}
	}
	types, style := map[string]table.Type{}, parse.PlainStyle("")
	for name, sample := range texts {
		types[name] = known(parse.ColumnType(sample, 0, partitionType))
	}
	for _, p := range parts {
		for i := range p.partitions {
			column := &p.partitions[i]
			column.typ = types[column.name]
			var err error
			if column.value, err = style.Attribute(&input.Attribute{Name: column.name, Type: column.typ},
				column.value.([]byte)); err != nil {
				return err
			}
		}
	}
	return nil
}

// plainValue matches the values that may be more than text.
var plainValue = regexp.MustCompile(`(?i)^(-?\d+(\.\d+)?|true|false|\d{4}-\d\d-\d\d.*)?$`)

func partitionType(cell []byte) table.Type {
	if !plainValue.Match(cell) {
		return table.String
	}
	return parse.CellType(cell)
}

func unescape(text string) string {
	if plain, err := url.PathUnescape(text); err == nil {
		return plain
	}
	return text
}
