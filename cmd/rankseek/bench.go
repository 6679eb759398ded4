package main

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/rankseek/rankseek/annbench"
	"github.com/rankseek/rankseek/bench"
	"github.com/rankseek/rankseek/lift"
)

func newBenchCommand() *cobra.Command {
	var (
		opt    bench.Options
		input  inputFlags
		milvus milvusFlags
		metric string
		list   bool
	)
	cmd := &cobra.Command{
		Use:   "bench DATA... --out DIR",
		Short: "Measure rankseek beside scans, FAISS and NumPy",
		Long: "Builds every method on each data set, times them in turns over a grid of ranks, checks their answers, and\n" +
			"writes results.json and report.html. DATA is a file, the name of an ann-benchmarks set (which is\n" +
			"downloaded), or the results.json of an earlier run, which joins the report as it is.",
		Example: "  rankseek bench fashion-mnist-784-euclidean --out report\n" +
			"  rankseek bench vectors.npy --metric cosine --methods 'rankseek,faiss-*' --ranks 10,n/2 --out report\n" +
			"  rankseek bench glove6b-50-angular.hdf5 --suite speed,each --kernels simd --out report\n" +
			"  rankseek bench a/results.json b/results.json --out joined",
		RunE: func(cmd *cobra.Command, args []string) (err error) {
			if opt.Milvus, err = milvus.benchServer(cmd); err != nil {
				return err
			}
			if list {
				return listBenchChoices(cmd, opt)
			}
			if metric != "" {
				if opt.Metric, err = lift.ParseMetric(metric); err != nil {
					return usageError{err}
				}
			}
			if !cmd.Flags().Changed("python") {
				opt.Python = peersPython()
			}
			opt.Data, opt.Input, opt.Command = args, input.options(cmd), benchCommandLine(cmd, args)
			opt.Progress, opt.Notice = newProgress(cmd), opt.Input.Notice
			if err = bench.Run(cmd.Context(), cmd.OutOrStdout(), opt); errors.Is(err, bench.ErrOptions) {
				return usageError{err}
			}
			return err
		},
	}
	flags := cmd.Flags()
	flags.SortFlags = false
	flags.StringVarP(&opt.Out, "out", "o", "", "`DIR` for results.json and report.html")
	flags.BoolVar(&opt.Force, "force", false, "replace the results in DIR")
	flags.BoolVar(&list, "list", false, "list the methods, the suites and the standard data sets")
	flags.StringSliceVar(&opt.Methods, "methods", nil, "`NAMES` or patterns of the methods; a leading - leaves some out (default all)")
	flags.StringSliceVar(&opt.Suites, "suite", nil, "`NAMES` of suites to run in place of the grid of ranks (see --list); all is the paper's")
	flags.StringSliceVar(&opt.Tasks, "tasks", nil, "`NAMES` of the suite speed's tasks: 10, page, n/2, rank, count, exclude, min, threads, single (default all)")
	flags.StringSliceVar(&opt.Kernels, "kernels", nil, "`NAMES` of the kernels that the suites speed and each measure, or simd for all that this CPU runs (default the one in use)")
	flags.StringSliceVar(&opt.Ranks, "ranks", nil, "`RANKS` such as 10,n/128,3n/4 (default the paper's eight)")
	flags.StringSliceVar(&opt.BatchRanks, "batch-ranks", nil, "`RANKS` to measure in batches, or none (default those of --ranks)")
	flags.IntVar(&opt.Queries, "count", 100, "queries timed one at a time and checked")
	flags.IntVar(&opt.Batch, "batch", 1000, "queries in a batch")
	flags.DurationVar(&opt.Budget, "budget", time.Second, "time for one method at one rank; a slow one gets fewer queries")
	flags.IntVar(&opt.Threads, "threads", 1, "threads of every query")
	flags.IntVar(&opt.BuildThreads, "build-threads", 0, "threads of every build (default all)")
	flags.Float64Var(&opt.Eps, "eps", 0.01, "share of the rows in which the paper's recall looks")
	flags.Uint64Var(&opt.Seed, "seed", 1, "seed of the builds and of generated data")
	flags.StringVar(&opt.Python, "python", "", "`PATH` of a Python with NumPy, FAISS and turbovec (default the one that make peers installs)")
	flags.StringVar(&opt.Download.Dir, "data-dir", "", "`DIR` that keeps downloaded sets (default in the user's cache)")
	flags.StringVar(&opt.Download.Source, "data-url", annbench.DefaultSource, "`URL` under which the standard sets lie")
	flags.StringVar(&metric, "metric", "", "l2, cosine, ip or linear (default the file's own)")
	flags.StringArrayVar(&opt.Terms, "term", nil, "`EXPR` of a derived column of a table, as for build; may be repeated")
	flags.StringVar(&opt.QueryFile, "queries", "", "`FILE` of queries (default the file's test set, or rows held out)")
	flags.IntVar(&opt.Rows, "rows", 0, "use only the first `N` rows")
	input.register(cmd)
	milvus.registerBench(cmd)
	return cmd
}

func listBenchChoices(cmd *cobra.Command, opt bench.Options) error {
	const indent = "\n  "
	_, err := fmt.Fprintf(cmd.OutOrStdout(), "methods:%s\nsuites:%s\ndata sets:%s\n",
		indent+strings.Join(bench.Methods(opt), indent), indent+strings.Join(bench.Suites(), indent),
		indent+strings.Join(annbench.Names(), indent))
	return err
}

// peersPython finds the interpreter that `make peers` installs in the clone that holds bin/rankseek.
func peersPython() string {
	executable, err := os.Executable()
	if err != nil {
		return ""
	}
	python := filepath.Join(filepath.Dir(executable), "..", ".tools", "peers", "bin", "python")
	if _, err := os.Stat(python); err != nil {
		return ""
	}
	return python
}

// benchCommandLine records what shapes the figures. Reports get passed on, so it leaves out directories,
// addresses and secrets: of the flags that take free text, only those listed here keep their values.
func benchCommandLine(cmd *cobra.Command, args []string) string {
	words := []string{cmd.CommandPath()}
	for _, arg := range args {
		words = append(words, filepath.Base(arg))
	}
	cmd.Flags().Visit(func(f *pflag.Flag) {
		value := f.Value.String()
		if list, ok := f.Value.(pflag.SliceValue); ok {
			value = strings.Join(list.GetSlice(), ",")
		}
		switch {
		case f.Name == "force" || f.Name == "python" || f.Name == "out":
			return
		case f.Name == "queries":
			value = filepath.Base(value)
		case f.Value.Type() == "string" && f.Name != "metric" && f.Name != "dataset":
			value = strings.ToUpper(f.Name)
		case strings.ContainsAny(value, " *?()'\""):
			value = strconv.Quote(value)
		}
		words = append(words, "--"+f.Name+"="+value)
	})
	return strings.Join(append(words, "--out=DIR"), " ")
}
