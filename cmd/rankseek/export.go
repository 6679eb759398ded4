package main

import (
	"bufio"
	"cmp"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/rankseek/rankseek/ann"
	"github.com/rankseek/rankseek/cmd/internal/export"
	"github.com/rankseek/rankseek/internal/storage/vfs"
	"github.com/rankseek/rankseek/loader"
)

type exportFlags struct {
	output, format, idsOutput string
	force                     bool
	where                     whereFlags
	attributes                []string
}

func newExportCommand() *cobra.Command {
	var f exportFlags
	cmd := &cobra.Command{
		Use:   "export INDEX -o FILE",
		Short: "Write the ids, vectors and attributes of an index to a file",
		Long: `Write the ids, vectors and attributes of an index to a file, in the order of their ids, value for value.

The file's extension gives its format: .parquet, .arrow, .npy, .fvecs, .csv or .jsonl. The npy and
fvecs formats have no place for attributes, nor for ids: unless those are 0, 1, 2, ... they go to
FILE.ids.txt. To keep an index with its metric and settings, use backup.`,
		Example: "  rankseek export words -o words.parquet\n  rankseek export words -o - --format csv | head\n" +
			"  rankseek export shop -o cheap.jsonl --where 'price < 80' --attributes title,price",
		Args: needArgs("INDEX"),
		RunE: func(cmd *cobra.Command, args []string) error { return f.run(cmd, args[0]) },
	}
	cmd.Flags().StringVarP(&f.output, "output", "o", "", "`FILE` to write, or - for standard output")
	cmd.Flags().Var(choiceFlag{&f.format, export.Formats}, "format",
		"format of the file (default: by its extension)")
	cmd.Flags().StringVar(&f.idsOutput, "ids-output", "", "also write the ids to this `FILE`, one a line")
	cmd.Flags().BoolVar(&f.force, "force", false, "replace files that exist")
	f.where.register(cmd)
	cmd.Flags().StringSliceVar(&f.attributes, "attributes", nil,
		"attributes to write: `NAMES` or patterns, or '' for none (default: all)")
	return cmd
}

func (f *exportFlags) run(cmd *cobra.Command, dir string) (err error) {
	if f.output == "" {
		return usagef("export needs -o FILE")
	}
	if f.format == "" {
		if f.format = exportFormatOf(f.output); f.format == "" {
			return usagef("the name %q gives no format: end it in .%s, or give --format",
				f.output, strings.Join(export.Formats, ", ."))
		}
	}
	if f.idsOutput == "-" || filepath.Clean(f.idsOutput) == filepath.Clean(f.output) {
		return usagef("--ids-output needs a file of its own")
	}
	if f.output == "-" && f.format != "csv" && f.format != "jsonl" && isTerminal(cmd.OutOrStdout()) {
		return usagef("%s is binary: send it to a file or a pipe", f.format)
	}
	if len(f.attributes) > 0 && !export.HasColumns(f.format) {
		return usagef("%s has no place for attributes: write Parquet, Arrow, CSV or JSON Lines", f.format)
	}
	filter, err := f.where.filter(cmd)
	if err != nil {
		return err
	}
	if !export.HasColumns(f.format) && f.attributes == nil {
		f.attributes = []string{}
	}
	rows, err := openStored(cmd.Context(), dir, filter, f.attributes)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, rows.Close()) }()

	if !export.HasColumns(f.format) {
		if err := f.placeIDs(cmd, rows); err != nil {
			return err
		}
	}
	return f.write(cmd, dir, rows)
}

func exportFormatOf(path string) string {
	ext := strings.ToLower(strings.TrimPrefix(filepath.Ext(path), "."))
	if slices.Contains(export.Formats, ext) {
		return ext
	}
	return map[string]string{"pq": "parquet", "feather": "arrow", "ipc": "arrow", "ndjson": "jsonl"}[ext]
}

// placeIDs prepares for a format without columns. It counts the rows, and chooses a file for the ids
// unless the rows' positions tell them.
func (f *exportFlags) placeIDs(cmd *cobra.Command, rows *storedRows) error {
	positions := true
	rows.info.Rows = 0
	for id, err := range rows.snapshot.IDs(cmd.Context(), rows.listing) {
		if err != nil {
			return err
		}
		positions = positions && id == ann.IntID(rows.info.Rows)
		rows.info.Rows++
	}
	beside := f.output + ".ids.txt"
	switch _, err := os.Lstat(beside); {
	case f.idsOutput != "" || f.output == "-" && positions:
	case f.output == "-":
		return fmt.Errorf("%s has no place for ids, and these are not 0, 1, 2, ...; give --ids-output FILE",
			f.format)
	case err == nil || !positions: // the list of an earlier export must not pass for this one's
		f.idsOutput = beside
	case !errors.Is(err, fs.ErrNotExist):
		return err
	}
	return nil
}

// create starts an output, after checking that it may take that name.
func (f *exportFlags) create(path, indexDir string) (*export.File, error) {
	if target, err := filepath.EvalSymlinks(path); err == nil {
		path = target
	}
	existing, err := os.Stat(path)
	parent, parentErr := os.Stat(filepath.Dir(path))
	index, indexErr := os.Stat(indexDir)
	switch {
	case errors.Is(parentErr, fs.ErrNotExist):
		return nil, fmt.Errorf("cannot write %s: there is no directory %s", path, filepath.Dir(path))
	case parentErr != nil || indexErr != nil:
		return nil, cmp.Or(parentErr, indexErr)
	case err != nil && !errors.Is(err, fs.ErrNotExist):
		return nil, err // it may exist
	case os.SameFile(parent, index):
		return nil, fmt.Errorf("%s lies inside the index; write it elsewhere", path)
	case err == nil && !existing.Mode().IsRegular():
		return nil, fmt.Errorf("%s exists and is not a plain file; -o - writes to standard output", path)
	case err == nil && !f.force:
		return nil, fmt.Errorf("%s exists; --force replaces it", path)
	}
	return export.Create(vfs.OS, path)
}

func (f *exportFlags) write(cmd *cobra.Command, dir string, source *storedRows) error {
	stdout := bufio.NewWriterSize(cmd.OutOrStdout(), 1<<16)
	var rows, ids io.Writer = stdout, nil
	var files []*export.File
	for _, output := range []struct {
		path string
		w    *io.Writer
	}{{f.output, &rows}, {f.idsOutput, &ids}} {
		if output.path == "" || output.path == "-" {
			continue
		}
		file, err := f.create(output.path, dir)
		if err != nil {
			return err
		}
		defer file.Discard()
		*output.w, files = file, append(files, file)
	}

	count, err := f.copyRows(cmd, source, rows, ids)
	if err != nil {
		return err
	}
	for _, step := range []func(*export.File) error{(*export.File).Seal, (*export.File).Commit} {
		for _, file := range files {
			if err := step(file); err != nil {
				return err
			}
		}
	}
	if f.output != "-" {
		notef(cmd, "wrote %d rows to %s", count, f.output)
	}
	if f.idsOutput != "" {
		notef(cmd, "their ids are in %s, one a line in the same order", f.idsOutput)
	}
	f.noteLosses(cmd, source)
	return stdout.Flush()
}

// noteLosses says what of the index the file does not have.
func (f *exportFlags) noteLosses(cmd *cobra.Command, source *storedRows) {
	if left := source.info.Unused; len(left) > 0 && !cmd.Flags().Changed("attributes") {
		notef(cmd, "%s has no place for attributes, so it lacks %s; Parquet, Arrow, "+
			"CSV and JSON Lines hold them", f.format, showNames(left))
	}
	if terms := source.snapshot.Info().Terms; len(terms) > 0 {
		notef(cmd, "the derived terms are left out; building with --term restores them: %s", showNames(terms))
	}
	if attributes := source.info.Attributes; len(attributes) > 0 && f.format == "csv" && f.output != "-" {
		notef(cmd, "CSV has no types; to read the attributes back with theirs, "+
			"give --attributes NAME:TYPE for %s", listAttributes(attributes))
	}
}

func (f *exportFlags) copyRows(cmd *cobra.Command, source *storedRows, rows, ids io.Writer) (done int64, _ error) {
	info := source.Info()
	shape := export.Shape{
		Rows: int(info.Rows), Dim: info.Dim, StringIDs: info.IDs == loader.StringIDs,
		Float64: source.snapshot.Info().Metric == ann.Linear, Columns: info.Columns, Attributes: info.Attributes,
	}
	w, err := export.New(rows, f.format, shape)
	if err != nil {
		return 0, err
	}
	progress := newProgress(cmd)
	defer endProgress()
	var line []byte
	numeric := shape.StringIDs // text that a reader of CSV would take for integers
	for {
		row, err := source.Next()
		if errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			return 0, err
		}
		if numeric && done < 10_000 {
			_, err := strconv.ParseInt(row.StringID, 10, 64)
			numeric = err == nil
		}
		if err := w.Write(row); err != nil {
			return 0, fmt.Errorf("id %s: %w", formatID(recordOf(info, row).ID, "table"), err)
		}
		if ids != nil {
			line = append(shape.AppendID(line[:0], row), '\n')
			if _, err := ids.Write(line); err != nil {
				return 0, err
			}
		}
		if done++; done%4096 == 0 && f.output != "-" {
			progress("exporting", done, info.Rows)
		}
	}
	if numeric && done > 0 && f.format == "csv" {
		notef(cmd, "the ids are strings that look like integers; read the file back with --id-type string")
	}
	return done, w.Finish()
}
