package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"runtime/debug"
	"strings"
	"time"

	"github.com/dustin/go-humanize"
	"github.com/spf13/cobra"

	"github.com/rankseek/rankseek/ann"
	"github.com/rankseek/rankseek/lift"
	"github.com/rankseek/rankseek/loader"
)

// indexBaseLabel records how the svmlight text of an index numbered its features, so that queries are read alike.
const indexBaseLabel = "svmlight.index-base"

type buildFlags struct {
	input                  inputFlags
	output, metric, budget string
	options                ann.Options
}

func newBuildCommand() *cobra.Command {
	var f buildFlags
	cmd := &cobra.Command{
		Use:   "build INPUT... -o INDEX",
		Short: "Build an index from vectors or a table",
		Long: "Build an index from vectors or a table. Several inputs are read as one, and - is standard input.\n" +
			"The index appears only when it is complete: a failed or interrupted build harms nothing.",
		Example: `  rankseek build sift-128-euclidean.hdf5 -o sift
  rankseek build part-*.parquet -o words --metric cosine --id-column word
  rankseek build flights.csv -o flights --metric linear --columns delay,distance --term 'log(distance)'`,
		Args: needArgs("INPUT..."),
		RunE: f.run,
	}
	flags := cmd.Flags()
	flags.SortFlags = false
	flags.StringVarP(&f.output, "output", "o", "", "the `INDEX` directory to make")
	flags.StringVar(&f.metric, "metric", "", "l2, cosine, ip or linear (default: that of an ann-benchmarks file)")
	completeWith(cmd, "metric", "l2", "cosine", "ip", "linear")
	flags.StringArrayVar(&f.options.Terms, "term", nil, "with --metric linear, add the derived column `EXPR` or NAME=EXPR; may be repeated")
	flags.BoolVar(&f.options.Overwrite, "force", false, "replace an existing index")
	f.input.register(cmd)
	flags.IntVar(&f.options.Threads, "threads", 0, "threads to use (default: every core)")
	flags.StringVar(&f.budget, "memory-budget", "", "most heap to use, as a `SIZE` such as 512MB or 4GiB (default 1GB)")
	flags.IntVar(&f.options.Decay, "decay", 0, "each layer of the hierarchy is this many times smaller than the one below")
	flags.IntVar(&f.options.LeafSize, "leaf-size", 0, "rows in a leaf of the hierarchy (default: by metric and dimension)")
	flags.IntVar(&f.options.SampleSize, "sample-size", 0, "rows in the sample that picks brackets and answers estimates (default: by size)")
	flags.Uint64Var(&f.options.Seed, "seed", 0, "seed of the sample and the hierarchy; exact answers do not depend on it")
	return cmd
}

// check completes the options from the flags alone.
func (f *buildFlags) check() error {
	if f.output == "" {
		return usagef("build needs -o INDEX, the directory to make")
	}
	if o := f.options; min(o.Threads, o.Decay, o.LeafSize, o.SampleSize) < 0 {
		return usagef("--threads, --decay, --leaf-size and --sample-size cannot be negative")
	}
	if f.metric != "" {
		var err error
		if f.options.Metric, err = lift.ParseMetric(f.metric); err != nil {
			return usageError{err}
		}
	}
	if len(f.options.Terms) > 0 && f.options.Metric != ann.Linear {
		return usagef("--term needs --metric linear")
	}
	if f.budget != "" {
		size, err := humanize.ParseBytes(f.budget)
		if err != nil || size == 0 || size > math.MaxInt64 {
			return usagef("--memory-budget %q is not a size such as 512MB or 4GiB", f.budget)
		}
		f.options.MemoryBudget = int64(size)
	}
	return nil
}

// describe completes the options from what the input says of itself.
func (f *buildFlags) describe(cmd *cobra.Command, name string, info loader.Info) error {
	own, err := lift.ParseMetric(info.Metric)
	switch {
	case f.metric != "":
		if err == nil && own != f.options.Metric {
			notef(cmd, "using --metric %v, though %s is meant for %s", f.options.Metric, name, info.Metric)
		}
	case info.Metric == "":
		return usagef("%s names no metric: give --metric l2, cosine, ip or linear", name)
	case err != nil:
		return fmt.Errorf("%s: %w", name, err)
	default:
		f.options.Metric = own
	}
	f.options.Dim, f.options.StringIDs = info.Dim, info.IDs == loader.StringIDs
	if f.options.Metric == ann.Linear {
		f.options.Dim, f.options.Columns = 0, info.Columns
	}
	f.options.Labels = labelsOf(info)
	return nil
}

func (f *buildFlags) run(cmd *cobra.Command, paths []string) error {
	if err := f.check(); err != nil {
		return err
	}
	start, name := time.Now(), strings.Join(paths[:min(len(paths), 3)], ", ")
	reading := f.input.options(cmd)
	reading.Table = f.options.Metric == ann.Linear
	input, err := loader.Open(paths, reading)
	if err != nil {
		return err
	}
	defer input.Close()
	if err := f.describe(cmd, name, input.Info()); err != nil {
		return err
	}

	f.options.Progress = newProgress(cmd)
	builder, err := ann.NewBuilder(f.output, f.options)
	if errors.Is(err, ann.ErrExists) && !f.options.Overwrite && holdsIndex(f.output) {
		return fmt.Errorf("%s already exists: give --force to replace that index, or choose another -o", f.output)
	} else if err != nil {
		return err
	}
	defer builder.Abort() //nolint:errcheck // nothing to do after Commit, and otherwise an error is on its way
	// The builder bounds what is live; this stops garbage from doubling it.
	debug.SetMemoryLimit(min(cmp.Or(f.options.MemoryBudget, ann.DefaultMemoryBudget), debug.SetMemoryLimit(-1)))
	rows, err := addRows(cmd.Context(), builder.Add, input, f.options.Progress)
	if err != nil {
		return err
	}
	if rows == 0 {
		notef(cmd, "%s holds no rows: the index will be empty", name)
	}
	if err := builder.Commit(cmd.Context()); err != nil {
		return err
	}
	notef(cmd, "built %s: %d rows of %d values, metric %v, in %.1f s",
		f.output, rows, input.Info().Dim+len(f.options.Terms), f.options.Metric, time.Since(start).Seconds())
	return nil
}

// holdsIndex reports whether dir holds an index, even a damaged one.
func holdsIndex(dir string) bool {
	index, err := ann.Open(dir)
	if err == nil {
		defer index.Close()
	}
	return !errors.Is(err, ann.ErrNotIndex)
}

func addRows(ctx context.Context, add func(ann.Record) error, input *loader.Reader, show func(string, int64, int64)) (int64, error) {
	info := input.Info()
	for rows := int64(0); ; rows++ {
		if rows%256 == 0 {
			if err := ctx.Err(); err != nil {
				return rows, err
			}
			show("reading", rows, info.Rows)
		}
		row, err := input.Next()
		if errors.Is(err, io.EOF) {
			return rows, nil
		} else if err != nil {
			return rows, err
		}
		if err := add(recordOf(info, row)); err != nil {
			return rows, err
		}
	}
}
