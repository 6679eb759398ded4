package bench

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"

	"github.com/rankseek/rankseek/annbench"
	"github.com/rankseek/rankseek/bench/internal/method"
	"github.com/rankseek/rankseek/lift"
	"github.com/rankseek/rankseek/loader"
)

// locate returns the path of a data set, and downloads a standard one that is named.
func locate(ctx context.Context, source string, opt Options) (string, error) {
	_, err := os.Stat(source)
	switch {
	case source == "-":
		return source, nil
	case !errors.Is(err, fs.ErrNotExist):
		return source, err
	case !annbench.Known(source):
		return "", fmt.Errorf("%s is neither a file nor the name of a standard data set (see --list)", source)
	}
	opt.Download.Progress = func(done, total int64) { opt.Progress("downloading "+source, done, total) }
	return annbench.Download(ctx, source, opt.Download)
}

// load reads a data set and finds it queries.
func load(ctx context.Context, path string, opt Options) (*method.Data, error) {
	input := opt.Input
	input.Table = opt.Metric == lift.Linear
	reader, err := loader.Open([]string{path}, input)
	if err != nil {
		return nil, err
	}
	defer reader.Close()
	info := reader.Info()
	name := filepath.Base(path)
	data := &method.Data{Name: strings.TrimSuffix(name, filepath.Ext(name)), Metric: opt.Metric, Dim: info.Dim}
	if !data.Metric.Valid() {
		if info.Metric == "" {
			return nil, optionf("%s does not state its metric: pass --metric l2, cosine, ip or linear", path)
		}
		if data.Metric, err = lift.ParseMetric(info.Metric); err != nil {
			return nil, fmt.Errorf("%s: %w", path, err)
		}
	}
	if len(opt.Terms) > 0 && !input.Table {
		return nil, optionf("--term needs --metric linear")
	}
	terms, err := lift.ParseTerms(info.Columns, opt.Terms)
	if err != nil {
		return nil, optionError{err}
	}
	data.Dim += len(opt.Terms)
	limit := min(cmp.Or(opt.Rows, math.MaxInt32), math.MaxInt32)
	for ; data.N < limit; data.N++ {
		row, err := reader.Next()
		if errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			return nil, err
		}
		if input.Table {
			if data.F64, err = terms.Expand(data.F64, row.Values); err != nil {
				return nil, fmt.Errorf("%s, row %d: %w", path, data.N, err)
			}
		} else {
			data.F32 = appendRounded(data.F32, row.Values, int(min(info.Rows, int64(limit))))
		}
		if data.N%4096 == 0 {
			opt.Progress("reading "+data.Name, int64(data.N), min(info.Rows, int64(limit)))
			if err := ctx.Err(); err != nil {
				return nil, err
			}
		}
	}
	if data.N == 0 {
		return nil, fmt.Errorf("%s has no rows", path)
	}

	wanted := max(opt.Queries, opt.Batch)
	switch {
	case opt.QueryFile != "":
		err = readQueries(data, opt.QueryFile, wanted, opt)
	case input.Table:
		data.Queries = unitWeights(wanted, data.Dim, opt.Seed)
	case info.Metric != "" && input.Dataset == "" && path != "-":
		err = readQueries(data, path, wanted, opt)
	default:
		err = holdOut(data, wanted, opt)
	}
	return data, err
}

// appendRounded appends a row. It grows the slice eightfold, but not past the rows that the file announces.
func appendRounded(dst []float32, row []float64, announced int) []float32 {
	if need := len(dst) + len(row); need > cap(dst) && need/len(row) <= announced {
		dst = append(make([]float32, 0, min(8*need/len(row), announced)*len(row)), dst...)
	}
	for _, x := range row {
		dst = append(dst, float32(x))
	}
	return dst
}

func readQueries(data *method.Data, path string, wanted int, opt Options) error {
	table := data.Metric == lift.Linear
	reader, err := loader.Open([]string{path}, loader.Options{
		Queries: true, Table: table, Dim: data.Dim, Stdin: opt.Input.Stdin, NameOption: opt.Input.NameOption,
	})
	if err != nil {
		return err
	}
	defer reader.Close()
	if dim := reader.Info().Dim; dim != data.Dim {
		return fmt.Errorf("the queries in %s have %d dimensions, and the rows have %d", path, dim, data.Dim)
	}
	for len(data.Queries) < wanted {
		row, err := reader.Next()
		if errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			return err
		}
		query := make([]float64, data.Dim)
		for j, x := range row.Values {
			if query[j] = x; !table {
				query[j] = float64(float32(x))
			}
		}
		data.Queries = append(data.Queries, query)
	}
	if len(data.Queries) == 0 {
		return fmt.Errorf("%s holds no queries", path)
	}
	return nil
}

// holdOut moves random rows, at most a tenth of them, out of the data to serve as queries.
func holdOut(data *method.Data, wanted int, opt Options) error {
	if data.N < 2 {
		return fmt.Errorf("%s has one row and no queries: pass --queries", data.Name)
	}
	rng := rand.New(rand.NewPCG(opt.Seed, 3))
	for range min(wanted, max(data.N/10, 1)) {
		row := data.F32[rng.IntN(data.N)*data.Dim:][:data.Dim]
		query := make([]float64, data.Dim)
		for j, x := range row {
			query[j] = float64(x)
		}
		data.Queries = append(data.Queries, query)
		data.N--
		copy(row, data.F32[data.N*data.Dim:])
		data.F32 = data.F32[:data.N*data.Dim]
	}
	opt.Notice(fmt.Sprintf("%s: %d random rows are held out as queries; --queries names others", data.Name, len(data.Queries)))
	return nil
}

// unitWeights returns directions drawn uniformly.
func unitWeights(count, dim int, seed uint64) [][]float64 {
	rng := rand.New(rand.NewPCG(seed, 4))
	queries := make([][]float64, count)
	for i := range queries {
		w := make([]float64, dim)
		var length float64
		for j := range w {
			w[j] = rng.NormFloat64()
			length = math.Hypot(length, w[j])
		}
		for j := range w {
			w[j] /= length
		}
		queries[i] = w
	}
	return queries
}
