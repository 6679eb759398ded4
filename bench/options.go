// Package bench measures rankseek beside other methods in one run, and writes the report.
package bench

import (
	"cmp"
	"errors"
	"fmt"
	"runtime"
	"slices"
	"time"

	"github.com/rankseek/rankseek/annbench"
	"github.com/rankseek/rankseek/lift"
	"github.com/rankseek/rankseek/loader"
)

// Options say what to measure. A zero field takes the default that its comment names.
type Options struct {
	// Data holds, for each data set, a file or the name of a standard set. An entry that ends in results.json
	// is an earlier run, which joins the report without being measured again.
	Data      []string
	Input     loader.Options
	Download  annbench.DownloadOptions
	Metric    lift.Metric // the file's own
	Terms     []string    // derived columns of a table, as for an index
	QueryFile string      // an HDF5 file's test set; random unit weights for a table; else rows held out of the data
	Rows      int         // use only the first rows; all

	Methods    []string // names or patterns, and with a leading "-" those to leave out; all
	Suites     []string // experiments to run in place of the grid of ranks
	Ranks      []string // such as 10, n/128 and 3n/4; the paper's grid
	BatchRanks []string // those measured in batches too, or "none"; all of Ranks
	Tasks      []string // of the suite speed; all
	Kernels    []string // that the suites speed and each measure; the one in use

	Queries      int           // timed one at a time and checked against the ground truth; 100
	Batch        int           // queries in a batch; 1,000
	Budget       time.Duration // a cell takes fewer queries to stay near this; a second
	Threads      int           // of every query; 1
	BuildThreads int           // of every build; every core
	Eps          float64       // the share of the rows in which the paper's recall looks; 0.01
	Seed         uint64
	Python       string       // an interpreter with NumPy, FAISS and turbovec; without one they are left out
	Milvus       MilvusServer // without a URI it is left out

	Out     string // the directory of results.json and report.html
	Force   bool   // replace the results that are there
	Command string // recorded with the results

	Progress func(stage string, done, total int64)
	Notice   func(string)
}

// A MilvusServer is where the milvus-* methods make their scratch collections.
type MilvusServer struct {
	URI        string // http://host:port, or https:// for TLS
	Token      string // an API key, or user:password
	Database   string
	CAFile     string // PEM certificates to trust instead of the system's
	ServerName string // the name in the server's certificate, if not the URI's host
}

// ErrOptions is wrapped by the errors that a wrong option causes.
var ErrOptions = errors.New("wrong option")

type optionError struct{ error }

func (optionError) Is(target error) bool { return target == ErrOptions }

func optionf(format string, args ...any) error { return optionError{fmt.Errorf(format, args...)} }

const maxThreads = 1024

// complete checks the options and fills in the defaults.
func (o *Options) complete() error {
	switch {
	case o.Out == "":
		return optionf("name a directory for the results with --out")
	case len(o.Data) == 0 && len(o.Suites) == 0:
		return optionf("name a data set, or a --suite")
	case min(o.Rows, o.Queries, o.Batch, o.Threads, o.BuildThreads) < 0 || o.Budget < 0:
		return optionf("--rows, --count, --batch, --budget and the numbers of threads cannot be negative")
	case max(o.Threads, o.BuildThreads) > maxThreads:
		return optionf("at most %d threads can be asked for", maxThreads)
	case !(o.Eps >= 0 && o.Eps <= 1):
		return optionf("--eps is a share of the rows, from 0 to 1, not %v", o.Eps)
	}
	o.Queries, o.Batch, o.Budget = cmp.Or(o.Queries, 100), cmp.Or(o.Batch, 1000), cmp.Or(o.Budget, time.Second)
	o.Threads, o.BuildThreads = cmp.Or(o.Threads, 1), cmp.Or(o.BuildThreads, runtime.GOMAXPROCS(0))
	o.Eps = cmp.Or(o.Eps, 0.01)
	if len(o.Ranks) == 0 {
		o.Ranks = paperGrid
	}
	if len(o.BatchRanks) == 0 {
		o.BatchRanks = o.Ranks
	} else if len(o.BatchRanks) == 1 && o.BatchRanks[0] == "none" {
		o.BatchRanks = nil
	}
	if o.Progress == nil {
		o.Progress = func(string, int64, int64) {}
	}
	if o.Notice == nil {
		o.Notice = func(string) {}
	}
	if err := o.completeRaces(); err != nil {
		return err
	}
	return checkRanks(slices.Concat(o.Ranks, o.BatchRanks))
}
