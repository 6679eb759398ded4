package main

import (
	"bufio"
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
	"github.com/rankseek/rankseek/lift"
)

type exportFlags struct {
	output, format, idsOutput string
	force                     bool
}

func newExportCommand() *cobra.Command {
	var f exportFlags
	cmd := &cobra.Command{
		Use:   "export INDEX -o FILE",
		Short: "Write the ids and vectors of an index to a file",
		Long: `Write the ids and vectors of an index to a file, in the order of their ids, value for value.

The file's extension gives its format: .parquet, .arrow, .npy, .fvecs, .csv or .jsonl. The npy and
fvecs formats have no place for ids, so unless those are 0, 1, 2, ... they go to FILE.ids.txt.`,
		Example: "  rankseek export words -o words.parquet\n  rankseek export words -o - --format csv | head",
		Args:    needArgs("INDEX"),
		RunE:    func(cmd *cobra.Command, args []string) error { return f.run(cmd, args[0]) },
	}
	cmd.Flags().StringVarP(&f.output, "output", "o", "", "`FILE` to write, or - for standard output")
	cmd.Flags().Var(choiceFlag{&f.format, export.Formats}, "format", "format of the file (default: by its extension)")
	cmd.Flags().StringVar(&f.idsOutput, "ids-output", "", "also write the ids to this `FILE`, one a line")
	cmd.Flags().BoolVar(&f.force, "force", false, "replace files that exist")
	return cmd
}

func (f *exportFlags) run(cmd *cobra.Command, dir string) (err error) {
	if f.output == "" {
		return usagef("export needs -o FILE")
	}
	if f.format == "" {
		if f.format = exportFormatOf(f.output); f.format == "" {
			return usagef("the name %q gives no format: end it in .%s, or give --format", f.output, strings.Join(export.Formats, ", ."))
		}
	}
	if f.idsOutput == "-" || filepath.Clean(f.idsOutput) == filepath.Clean(f.output) {
		return usagef("--ids-output needs a file of its own")
	}
	if f.output == "-" && f.format != "csv" && f.format != "jsonl" && isTerminal(cmd.OutOrStdout()) {
		return usagef("%s is binary: send it to a file or a pipe", f.format)
	}
	index, err := ann.Open(dir)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, index.Close()) }()
	snapshot, err := index.Snapshot()
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, snapshot.Close()) }()

	if !export.HoldsIDs(f.format) && f.idsOutput == "" {
		if err := f.placeIDs(cmd, snapshot); err != nil {
			return err
		}
	}
	return f.write(cmd, dir, snapshot)
}

func exportFormatOf(path string) string {
	ext := strings.ToLower(strings.TrimPrefix(filepath.Ext(path), "."))
	if slices.Contains(export.Formats, ext) {
		return ext
	}
	return map[string]string{"pq": "parquet", "feather": "arrow", "ipc": "arrow", "ndjson": "jsonl"}[ext]
}

// placeIDs chooses a file for the ids, unless the rows' positions tell them.
func (f *exportFlags) placeIDs(cmd *cobra.Command, snapshot *ann.Snapshot) error {
	beside := f.output + ".ids.txt"
	if _, err := os.Lstat(beside); err == nil && f.output != "-" {
		f.idsOutput = beside // the list of an earlier export must not pass for this one's
		return nil
	}
	var position int64
	for record, err := range snapshot.Records(cmd.Context()) {
		if err != nil {
			return err
		}
		if record.ID != ann.IntID(position) {
			if f.output == "-" {
				return fmt.Errorf("%s has no place for ids, and these are not 0, 1, 2, ...; give --ids-output FILE", f.format)
			}
			f.idsOutput = beside
			break
		}
		position++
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
	case parentErr == nil && indexErr == nil && os.SameFile(parent, index):
		return nil, fmt.Errorf("%s lies inside the index; write it elsewhere", path)
	case err == nil && !existing.Mode().IsRegular():
		return nil, fmt.Errorf("%s exists and is not a plain file; -o - writes to standard output", path)
	case err == nil && !f.force:
		return nil, fmt.Errorf("%s exists; --force replaces it", path)
	}
	return export.Create(vfs.OS, path)
}

func (f *exportFlags) write(cmd *cobra.Command, dir string, snapshot *ann.Snapshot) error {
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

	if err := f.copyRows(cmd, snapshot, rows, ids); err != nil {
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
		notef(cmd, "wrote %d rows to %s", snapshot.Len(), f.output)
	}
	if f.idsOutput != "" {
		notef(cmd, "their ids are in %s, one a line in the same order", f.idsOutput)
	}
	return stdout.Flush()
}

func (f *exportFlags) copyRows(cmd *cobra.Command, snapshot *ann.Snapshot, rows, ids io.Writer) error {
	// Derived terms are left out: building from the export with the same --term computes them again.
	info := snapshot.Info()
	shape := export.Shape{Rows: snapshot.Len(), Dim: info.Dim - len(info.Terms), StringIDs: info.StringIDs, Float64: info.Metric == lift.Linear}
	if len(info.Columns) >= shape.Dim {
		shape.Columns = info.Columns[:shape.Dim]
	}
	w, err := export.New(rows, f.format, shape)
	if err != nil {
		return err
	}
	progress := newProgress(cmd)
	defer endProgress()
	row := export.Row{Values: make([]float64, shape.Dim)}
	var line []byte
	var done int64
	numeric := shape.StringIDs && shape.Rows > 0 // text that a reader of CSV would take for integers
	for record, err := range snapshot.Records(cmd.Context()) {
		if err != nil {
			return err
		}
		if row.IntID = record.ID.Int(); shape.StringIDs {
			row.StringID = record.ID.String()
		}
		if numeric && done < 10_000 {
			_, err := strconv.ParseInt(row.StringID, 10, 64)
			numeric = err == nil
		}
		copy(row.Values, record.Values)
		for i, value := range record.Vector {
			row.Values[i] = float64(value)
		}
		if err := w.Write(row); err != nil {
			return fmt.Errorf("id %s: %w", formatID(record.ID, "table"), err)
		}
		if ids != nil {
			line = append(shape.AppendID(line[:0], row), '\n')
			if _, err := ids.Write(line); err != nil {
				return err
			}
		}
		if done++; done%4096 == 0 && f.output != "-" {
			progress("exporting", done, int64(shape.Rows))
		}
	}
	if numeric && f.format == "csv" {
		notef(cmd, "the ids are strings that look like integers; read the file back with --id-type string")
	}
	return w.Finish()
}
