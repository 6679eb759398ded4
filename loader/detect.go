package loader

import (
	"bytes"
	"errors"
	"fmt"
	"maps"
	"path/filepath"
	"slices"
	"strings"

	"github.com/rankseek/rankseek/loader/internal/hdf5"
)

var openers = map[string]func(*input) (source, error){
	"hdf5": openHDF5, "npy": openNpy, "npz": openNpz, "parquet": openParquet, "arrow": openArrow,
	"csv": openCSV, "tsv": openCSV, "jsonl": openJSON, "svmlight": openSVMLight,
	"glove": openWords, "word2vec": openWords, "word2vec-bin": openBinaryWords,
	"fvecs": openVecs, "ivecs": openVecs, "bvecs": openVecs,
	"fbin": openBin, "ibin": openBin, "f16bin": openBin, "u8bin": openBin, "i8bin": openBin,
}

// Formats lists the values of Options.Format.
func Formats() []string { return slices.Sorted(maps.Keys(openers)) }

var magics = []struct{ prefix, format string }{
	{"\x89HDF\r\n\x1a\n", "hdf5"},
	{npyMagic, "npy"},
	{"PK\x03\x04", "npz"},
	{"PK\x05\x06", "npz"},
	{"PAR1\x15", "parquet"},
	{arrowMagic, "arrow"},
	{"\xff\xff\xff\xff", "arrow"},
}

// foreign lists files that people may try, with what to do instead.
var foreign = []struct{ prefix, advice string }{
	{"BZh91AY", "it is compressed with bzip2; pipe it through bzcat"},
	{"\xfd7zXZ\x00", "it is compressed with xz; pipe it through xzcat"},
	{"\x04\x22\x4d\x18", "it is compressed with lz4; pipe it through lz4cat"},
	{"\x80\x04\x95", "it is a Python pickle, which is never loaded; save it as npy or Parquet"},
	{"\x80\x05\x95", "it is a Python pickle, which is never loaded; save it as npy or Parquet"},
	{"\xd0\xcf\x11\xe0", "it is an Excel workbook; save it as CSV"},
	{"FEA1", "it is Feather version 1; write it again as version 2 or Parquet"},
	{"SQLite format 3", "it is an SQLite database; export the table as CSV"},
	{"version https://git-lfs", "it is a Git LFS pointer, not the data; run git lfs pull"},
	{"<!DOCTYPE html", "it is a web page, perhaps from a failed download"},
	{"<!doctype html", "it is a web page, perhaps from a failed download"},
	{"<html", "it is a web page, perhaps from a failed download"},
}

// extension returns the end of a name, after any that stand for compression.
func extension(path string) string {
	for {
		ext := filepath.Ext(path)
		switch name := strings.ToLower(strings.TrimPrefix(ext, ".")); name {
		case "gz", "gzip", "zst", "zstd":
			path = strings.TrimSuffix(path, ext)
		default:
			return name
		}
	}
}

func (in *input) openFormat() (source, error) {
	head, err := in.head()
	if err != nil {
		return nil, err
	}
	if len(head) == 0 {
		return nil, errors.New("it is empty")
	}
	if in.info.Format = in.opt.Format; in.info.Format == "" {
		if in.info.Format, err = in.detect(head); err != nil {
			return nil, err
		}
	}
	return openers[in.info.Format](in)
}

// detect tells the format from the content. The name only settles what the content cannot.
func (in *input) detect(head []byte) (string, error) {
	for _, magic := range magics {
		if bytes.HasPrefix(head, []byte(magic.prefix)) {
			return magic.format, nil
		}
	}
	if in.file != nil && hdf5.Detect(in.file, in.size) || hdf5.Detect(bytes.NewReader(head), int64(len(head))) {
		return "hdf5", nil
	}
	named := extension(in.path)
	_, namedRaw := rawElements[named]
	if format := rawByContent(named, head, in.size); format != "" {
		return in.announce(format, named)
	}
	for _, f := range foreign {
		if bytes.HasPrefix(head, []byte(f.prefix)) {
			return "", errors.New(f.advice)
		}
	}
	if len(head) > 262 && string(head[257:262]) == "ustar" {
		return "", errors.New("it is a tar archive; unpack it first")
	}
	if isBinaryWords(head) {
		return "word2vec-bin", nil
	}
	if isText(head) {
		t, err := in.text()
		if err != nil {
			return "", err
		}
		return textFormat(t), nil
	}
	for _, format := range []string{"fvecs", "bvecs"} { // whole rows and then part of one
		if rows, _ := vecsRows(head, rawElements[format].size); rows > 2 {
			return format, nil
		}
	}
	if namedRaw {
		return named, nil // its reader will say what is wrong
	}
	if _, dim, _ := binHeader(head); in.size < 0 && checkDim(dim) == nil {
		// Only its size tells what a nameless big-ann stream holds.
		if err := in.spool(); err != nil {
			return "", err
		}
		head, err := in.head()
		if err != nil {
			return "", err
		}
		return in.detect(head)
	}
	return "", fmt.Errorf("its format is unknown, or it is cut short (%d bytes start with %s); --input-format names one", max(in.size, int64(len(head))), quote(head[:min(len(head), 8)]))
}

// announce says so when a file without a magic number is not what its name claims.
func (in *input) announce(format, named string) (string, error) {
	if format == named {
		return format, nil
	}
	if format == "u8bin" {
		return "", errors.New("it has the layout of u8bin or i8bin, and neither its name nor its bytes tell which; choose with --input-format")
	}
	if _, ok := openers[named]; ok {
		in.noticef("named .%s, but its content is %s; reading it as that", named, format)
	}
	return format, nil
}

// textFormat tells the formats of text apart by their first lines. Whatever is not clearly
// another is a table.
func textFormat(t *text) string {
	var first [][]byte
	for l := t.preview(); len(first) < 50; {
		line, err := l.nextFilled()
		if err != nil {
			break
		}
		if !isFence(line) {
			first = append(first, bytes.Clone(line))
		}
	}
	switch {
	case isJSON(first):
		return "jsonl"
	case isSVMLight(first):
		return "svmlight"
	case isWord2vec(first):
		return "word2vec"
	case isGloVe(first):
		return "glove"
	}
	return "csv"
}
