package main

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/rankseek/rankseek/ann"
)

// servedNames returns the name of each directory, which must differ from the others'.
func servedNames(dirs []string) ([]string, error) {
	names := make([]string, len(dirs))
	owners := map[string]string{}
	for i, dir := range dirs {
		path, err := filepath.Abs(dir)
		if err != nil {
			return nil, err
		}
		names[i] = filepath.Base(path)
		if other, taken := owners[names[i]]; taken {
			return nil, usagef("%s and %s would both be served as %q: rename one, or link it under another name", other, dir, names[i])
		}
		owners[names[i]] = dir
	}
	return names, nil
}

// openOrCreate opens dir. Given the options of an empty index, it makes that if there is none, and
// otherwise checks that the one there fits them.
func openOrCreate(ctx context.Context, dir string, empty *ann.Options) (*ann.Index, error) {
	index, err := ann.Open(dir)
	if empty == nil {
		if _, statErr := os.Stat(dir); err != nil && errors.Is(statErr, os.ErrNotExist) {
			err = fmt.Errorf("%w\nTo start from an empty index, pass --create, --metric and --dim", err)
		}
		return index, err
	}
	if errors.Is(err, ann.ErrNotIndex) {
		if err := ann.Build(ctx, dir, nil, *empty); err != nil {
			return nil, err
		}
		return ann.Open(dir)
	} else if err != nil {
		return nil, err
	}
	if i := index.Info(); i.Metric != empty.Metric || i.Dim != empty.Dim || i.StringIDs != empty.StringIDs {
		return nil, errors.Join(fmt.Errorf("%s exists with --metric %v --dim %d --string-ids=%t: match those, or leave out --create",
			dir, i.Metric, i.Dim, i.StringIDs), index.Close())
	}
	if !isSubset(empty.Attributes, index.Info().Attributes) {
		return nil, errors.Join(fmt.Errorf("%s exists without some of these --attributes: "+
			"leave them out, and add them by its attributes route", dir), index.Close())
	}
	return index, nil
}

func isSubset(some, all []ann.Attribute) bool {
	return !slices.ContainsFunc(some, func(a ann.Attribute) bool { return !slices.Contains(all, a) })
}

// isAmong reports whether a directory is one of others, by whatever path.
func isAmong(dir string, others []string) bool {
	info, _ := os.Stat(dir) // without it, nothing is the same
	return slices.ContainsFunc(others, func(other string) bool {
		otherInfo, _ := os.Stat(other)
		return os.SameFile(info, otherInfo)
	})
}

// indexesIn returns the directories of the indexes that callers created in root before. It makes
// root if need be.
func indexesIn(root string, log *slog.Logger) (dirs []string, err error) {
	if err := os.MkdirAll(root, 0o777); err != nil {
		return nil, err
	}
	entries, err := os.ReadDir(root)
	for _, entry := range entries {
		dir := filepath.Join(root, entry.Name())
		if strings.HasPrefix(entry.Name(), ".") { // such as a build that is under way
			continue
		}
		index, err := ann.Open(dir)
		if errors.Is(err, ann.ErrNotIndex) {
			log.Warn("not served", "error", err)
			continue
		} else if err != nil {
			return nil, err
		}
		_ = index.Close() // only read
		dirs = append(dirs, dir)
	}
	return dirs, err
}
