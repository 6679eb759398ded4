package manifest

import (
	"fmt"
	"regexp"
	"slices"
	"strconv"

	"github.com/rankseek/rankseek/internal/storage/vfs"
)

const (
	fileName       = "manifest.json"
	asideName      = "manifest.rstmp"
	unfinishedName = "unfinished.rstmp" // marks a directory whose first build is under way

	// ScratchSuffix ends the name of a file that is never part of an index.
	ScratchSuffix = ".rstmp"
)

// numbered matches the files that an index makes. No other file is ever removed.
var numbered = regexp.MustCompile(
	`^(?:segment-(\d{6,18})\.[\w.-]+\.(?:arrow|rstmp)|live-(\d{6,18})\.arrow|log-(\d{6,18})\.rswal)$`)

// SegmentName is the start of the names of a segment's files, which end in .arrow or ScratchSuffix.
func SegmentName(n uint64) string { return fmt.Sprintf("segment-%06d", n) }

// LiveName is the name of a bitmap of live rows.
func LiveName(n uint64) string { return fmt.Sprintf("live-%06d.arrow", n) }

// LogName is the name of a log.
func LogName(n uint64) string { return fmt.Sprintf("log-%06d.rswal", n) }

// number returns the number in the name of one of our files, and 0 for any other.
func number(name string) uint64 {
	match := numbered.FindStringSubmatch(name)
	if match == nil {
		return 0
	}
	n, _ := strconv.ParseUint(match[1]+match[2]+match[3], 10, 64)
	return n
}

func ours(name string) bool { return number(name) != 0 }

// Vacant reports whether a directory holds nothing, or only what an unfinished first build left.
func Vacant(files vfs.FS, dir string) (bool, error) {
	names, err := files.List(dir)
	if err != nil {
		return false, err
	}
	abandoned := slices.Contains(names, unfinishedName)
	return !slices.ContainsFunc(names, func(name string) bool {
		marker := name == vfs.LockName || name == asideName || name == unfinishedName
		leftover := marker || abandoned && ours(name)
		return !leftover
	}), nil
}
