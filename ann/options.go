package ann

import (
	"cmp"
	"maps"
	"slices"
	"unicode/utf8"

	"github.com/rankseek/rankseek/internal/engine/tree"
	"github.com/rankseek/rankseek/internal/storage/lsm"
	"github.com/rankseek/rankseek/internal/storage/manifest"
)

// The limits of an index.
const (
	MaxRows           = lsm.MaxRows       // 2,000,000,000 rows, not counting deleted ones
	MaxDim            = lsm.MaxDim        // 65,536 values in a row, terms included
	MaxIDLength       = 1<<16 - 1         // bytes in a string id
	MaxAttributes     = lsm.MaxAttributes // 1,024
	MaxAttributeBytes = 64 << 20          // in a string, or in a list with 8 for each item

	MinMemoryBudget     = lsm.MinMemoryBudget     // 128 MiB: the least that Options.MemoryBudget may be
	DefaultMemoryBudget = lsm.DefaultMemoryBudget // 1 GB: enough for 16 million rows of 128 values in one segment
)

// Options says how to build an index. Only Metric is required.
type Options struct {
	Metric Metric

	// Dim is the number of values in a row as it is given. If it is 0, Columns or the first row decides.
	Dim int
	// StringIDs makes the ids strings. It is needed only for an index that starts empty: else the first row decides.
	StringIDs bool

	// Columns names the values of a row, under Linear. Terms are expressions over them, such as "log(price)", which
	// are computed for every row and stored after its own values. See [lift.ParseTerms].
	Columns, Terms []string

	// Attributes are the columns to store beside the vectors. More can be added later: see [Index.AddAttributes].
	Attributes []Attribute

	// These change how long a query takes, never its answer. 0 chooses a value that suits the data.
	Decay      int // how many times smaller each layer of the hierarchy is than the one below
	LeafSize   int // rows in a leaf: smaller prunes better on tables, larger scans faster on embeddings
	SampleSize int // rows in the eps-sample: the error of Estimate falls as its square root
	Seed       uint64

	// Threads is the number of cores to use; 0 is all. The index is the same for any number.
	Threads int

	// MemoryBudget bounds the Go heap, in bytes, of the build and of each later merge. Rows wait in scratch files, and
	// do not count. Too many rows for the budget are split into segments, which makes queries a little slower.
	// 0 is DefaultMemoryBudget.
	MemoryBudget int64

	// Overwrite lets the build replace an index. It never replaces anything else.
	Overwrite bool

	// Labels are kept with the index, for the caller to read from [Info].
	Labels map[string]string

	// Progress, if set, hears how far each stage of the build has come, possibly from several goroutines.
	Progress func(stage string, done, total int64)

	tuning tuning
}

// tuning holds what only tests change. The zero value is the product.
type tuning = lsm.Tuning

// manifest checks the options and returns the manifest of an empty index. Its Dim is 0 if the first row decides.
func (o *Options) manifest() (*manifest.Manifest, error) {
	dim := cmp.Or(o.Dim, len(o.Columns))
	switch {
	case !o.Metric.Valid():
		return nil, invalidf("a build needs a metric: l2, cosine, ip or linear")
	case o.Dim < 0 || o.Decay < 0 || o.LeafSize < 0 || o.SampleSize < 0 || o.Threads < 0:
		return nil, invalidf("the dimension, decay, leaf size, sample size and threads cannot be negative")
	case o.Decay == 1 || o.Decay > tree.MaxDecay:
		return nil, invalidf("the decay is %d, and must be from 2 to %d", o.Decay, tree.MaxDecay)
	case o.MemoryBudget != 0 && o.MemoryBudget < MinMemoryBudget:
		return nil, invalidf("a memory budget of %d bytes is too small: the least is %d MiB", o.MemoryBudget, MinMemoryBudget>>20)
	case len(o.Terms) > 0 && o.Metric != Linear:
		return nil, invalidf("terms need the linear metric, not %v", o.Metric)
	case len(o.Terms) > 0 && len(o.Columns) == 0:
		return nil, invalidf("terms need named columns to refer to")
	case len(o.Columns) > 0 && dim != len(o.Columns):
		return nil, invalidf("the dimension is %d, but %d columns are named", dim, len(o.Columns))
	case dim > MaxDim-len(o.Terms):
		return nil, invalidf("rows of %d values are too wide: the limit is %d", dim+len(o.Terms), MaxDim)
	}
	for _, text := range slices.Concat(o.Columns, o.Terms, slices.Collect(maps.Keys(o.Labels)), slices.Collect(maps.Values(o.Labels))) {
		if !utf8.ValidString(text) {
			return nil, invalidf("%q is not UTF-8, as column names, terms and labels must be", text)
		}
	}
	return &manifest.Manifest{
		Metric: o.Metric, Dim: dim + len(o.Terms), StringIDs: o.StringIDs,
		Columns: slices.Clone(o.Columns), Terms: slices.Clone(o.Terms), Labels: maps.Clone(o.Labels),
		Attributes: storedAttributes(o.Attributes),
		Decay:      o.Decay, LeafSize: o.LeafSize, SampleSize: o.SampleSize, Seed: o.Seed, MemoryBudget: o.MemoryBudget,
	}, nil
}
