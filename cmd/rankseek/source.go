package main

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"iter"
	"os"
	"slices"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/rankseek/rankseek/ann"
	"github.com/rankseek/rankseek/cmd/internal/operation"
	"github.com/rankseek/rankseek/loader"
)

// sourceFlags say where the queries come from.
type sourceFlags struct {
	vector, file, like string
	weights            []string
	each               bool
	most               int
	input              inputFlags
	fileOnly           []string // the flags that mean nothing without --queries
}

func (f *sourceFlags) register(cmd *cobra.Command) {
	flags := cmd.Flags()
	flags.StringVar(&f.vector, "vector", "", "the query's values, as `1,2,3`")
	flags.StringVar(&f.like, "like", "", "query with the stored row that has this `ID`")
	flags.StringArrayVar(&f.weights, "weights", nil,
		"a table's weights, as `NAME=2,OTHER=-0.1`; the rest are 0")
	flags.StringVar(&f.file, "queries", "", "a `FILE` of queries in any input format; - is standard input")
	flags.BoolVar(&f.each, "each", false, "make every stored row a query, leaving itself out")
}

// registerFileFlags adds the flags that say how to read --queries: those of any input.
func (f *sourceFlags) registerFileFlags(cmd *cobra.Command) {
	var reading cobra.Command
	reading.Flags().SortFlags = false
	cmd.Flags().IntVar(&f.most, "max-queries", 0, "answer only the first `N` queries of --queries or --each")
	f.input.register(&reading)
	reading.Flags().VisitAll(func(flag *pflag.Flag) {
		if flag.Name != "encoding" { // which files of ids take too
			flag.Usage = "with --queries: " + flag.Usage
			f.fileOnly = append(f.fileOnly, flag.Name)
		}
		cmd.Flags().AddFlag(flag)
	})
}

func (f *sourceFlags) check(cmd *cobra.Command) error {
	if err := needOneFlag(cmd, "vector", "queries", "like", "weights", "each"); err != nil {
		return err
	}
	if cmd.Flags().Changed("queries") && f.file == "" {
		return usagef("--queries needs a file name")
	}
	if cmd.Flags().Changed("each") && !f.each {
		return usagef("--each=false leaves no query")
	}
	if cmd.Flags().Changed("max-queries") && f.file == "" && !f.each {
		return usagef("--max-queries applies only to a --queries file, or to --each")
	}
	for _, name := range f.fileOnly {
		if cmd.Flags().Changed(name) && f.file == "" {
			return usagef("--%s applies only to a --queries file", name)
		}
	}
	if cmd.Flags().Changed("max-queries") && f.most < 1 {
		return usagef("--max-queries must be at least 1")
	}
	return nil
}

// A querySource yields the one query of the command line, those of a file, or the stored rows.
type querySource struct {
	single ann.Query
	stored func() (ann.ID, error, bool) // with --each
	stop   func()
	file   *loader.Reader
	own    *ownArguments
	cells  []any // the latest query's own arguments
	path   string
	places []int // where each of the file's columns goes among the index's; nil is by position
	dim    int
	read   int64
	most   int64 // 0 is all
	total  int64 // -1 is unknown
	atHand bool  // no query has to be waited for
}

func (f *sourceFlags) open(cmd *cobra.Command, index *ann.Index, own *ownArguments) (*querySource, error) {
	source, info := &querySource{most: 1, total: 1}, index.Info()
	var err error
	switch flags := cmd.Flags(); {
	case f.each:
		source = &querySource{most: int64(f.most),
			total: int64(min(cmp.Or(f.most, info.Rows), info.Rows)), atHand: true}
		source.stored, source.stop = iter.Pull2(index.IDs(cmd.Context(), ann.Listing{}))
	case flags.Changed("vector"):
		source.single.Values, err = parseVector(f.vector)
	case flags.Changed("weights"):
		source.single.Values, err = parseWeights(f.weights, info)
	case flags.Changed("like"):
		source.single.Like = new(ann.ID)
		*source.single.Like, err = ann.ParseID(f.like, info.StringIDs)
	default:
		return f.openFile(cmd, info, own)
	}
	return source, err
}

func (f *sourceFlags) openFile(cmd *cobra.Command, info ann.Info, own *ownArguments) (*querySource, error) {
	options := f.input.queryOptions(cmd, info)
	options.Optional, own.comma = own.wanted(options), options.Decimal == ","
	file, err := loader.Open([]string{f.file}, options)
	if err != nil {
		return nil, err
	}
	noteIgnored(cmd, file.Info())
	source := &querySource{file: file, own: own, path: f.file, dim: info.Dim,
		most: int64(f.most), total: file.Info().Rows}
	if stat, err := os.Stat(f.file); err == nil && f.file != "-" {
		source.atHand = stat.Mode().IsRegular()
	}
	if source.most > 0 && source.total > source.most {
		source.total = source.most
	}
	if source.places, err = placeColumns(file.Info().Columns, info.Columns); err != nil {
		source.close()
		return nil, fmt.Errorf("%s: %w", f.file, err)
	}
	if err := own.bind(cmd, f.file, file.Info().Attributes); err != nil {
		source.close()
		return nil, err
	}
	return source, nil
}

// placeColumns matches a file of weights to a table by name. If they share no name, weights go by
// position.
func placeColumns(given, stored []string) ([]int, error) {
	if !slices.ContainsFunc(given, func(name string) bool { return slices.Contains(stored, name) }) {
		return nil, nil
	}
	places := make([]int, len(given))
	for i, name := range given {
		var err error
		if places[i], err = findColumn(stored, name); err != nil {
			return nil, err
		}
	}
	return places, nil
}

// next sets the values of q to those of the next query, or returns io.EOF.
func (s *querySource) next(q *ann.Query) error {
	if s.most > 0 && s.read == s.most {
		return io.EOF
	}
	if s.stored != nil {
		id, err, more := s.stored()
		if !more {
			return io.EOF
		}
		q.Like = &id
		s.read++
		return err
	}
	if s.file == nil {
		q.Values, q.Like = s.single.Values, s.single.Like
		s.read++
		return nil
	}
	row, err := s.file.Next()
	if errors.Is(err, io.EOF) && s.read == 0 {
		return fmt.Errorf("%s holds no queries", s.path)
	} else if err != nil {
		return err
	}
	s.read, s.cells = s.read+1, row.Attributes
	if s.places == nil {
		q.Values = slices.Clone(row.Values)
		return nil
	}
	q.Values = make([]float64, s.dim)
	for i, place := range s.places {
		q.Values[place] = row.Values[i]
	}
	return nil
}

// arguments returns the latest query's own.
func (s *querySource) arguments() (operation.Args, error) {
	if s.own == nil {
		return nil, nil
	}
	return s.own.read(s.cells)
}

// many reports whether the queries come from a file or from the index.
func (s *querySource) many() bool { return s.file != nil || s.stored != nil }

// cutShort reports whether --max-queries ended the file.
func (s *querySource) cutShort() bool { return s.many() && s.read == s.most }

func (s *querySource) close() {
	if s.stop != nil {
		s.stop()
	}
	if s.file != nil {
		_ = s.file.Close() // only read
	}
}
