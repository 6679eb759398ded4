package loader

import (
	"errors"
	"fmt"
	"os"
	"slices"
	"strconv"
)

// Open reads the headers of the files, which must agree in dimension, columns and whether they
// have ids. The path "-" is standard input.
func Open(paths []string, opt Options) (*Reader, error) {
	if err := opt.check(); err != nil {
		return nil, err
	}
	if len(paths) == 0 {
		return nil, errors.New("no input file was given")
	}
	if opt.Stdin == nil {
		opt.Stdin = os.Stdin
	}
	r := &Reader{opt: opt}
	said := map[string]bool{}
	for i, path := range paths {
		if path == "-" && slices.Contains(paths[:i], "-") {
			return nil, errors.Join(errors.New("standard input can be read only once"), r.Close())
		}
		in := &input{path: path, opt: opt, said: said}
		if i > 0 && opt.Dim == 0 && r.info.IndexBase == "" {
			in.opt.Dim = r.info.Dim
		}
		r.inputs = append(r.inputs, in)
		err := in.open()
		if err == nil {
			err = r.merge(in)
		}
		if err == nil && i > 0 && in.regular {
			err = in.close() // thousands of files must not use up the descriptors
		}
		if err != nil {
			return nil, errors.Join(fmt.Errorf("%s: %w", in.name(), err), r.Close())
		}
	}
	if wider, ok := r.commonFeatures(); ok {
		if err := r.Close(); err != nil {
			return nil, err
		}
		return Open(paths, wider)
	}
	if r.info.IndexBase != "" && !opt.Queries {
		r.inputs[0].noticef("%d features, numbered from %s; labels are not used", r.info.Dim, r.info.IndexBase)
	}
	if opt.Missing == DropMissing {
		r.info.Rows = -1
	}
	if r.info.IDs != NoIDs && opt.IDs != NoIDs {
		r.info.IDs = opt.IDs
	}
	r.values = make([]float64, r.info.Dim)
	return r, nil
}

func (opt *Options) check() error {
	for _, choice := range []struct {
		flag, value string
		allowed     []string
	}{
		{"input-format", opt.Format, Formats()},
		{"header", opt.Header, []string{"yes", "no"}},
		{"decimal", opt.Decimal, []string{".", ","}},
		{"date-order", opt.DateOrder, []string{"dmy", "mdy"}},
		{"index-base", opt.IndexBase, []string{"0", "1"}},
	} {
		if choice.value != "" && !slices.Contains(choice.allowed, choice.value) {
			return fmt.Errorf("--%s is %q; expected one of %q", choice.flag, choice.value, choice.allowed)
		}
	}
	if opt.Missing == FillMissing && opt.Fill-opt.Fill != 0 {
		return fmt.Errorf("cannot fill missing values with %v", opt.Fill)
	}
	return nil
}

// merge adds a file's description to the whole input's.
func (r *Reader) merge(in *input) error {
	first, info := r.inputs[0], in.info
	switch {
	case in == first:
		r.info = info
		return nil
	case info.IndexBase != "" && r.info.IndexBase != "" && r.opt.Dim == 0 && len(r.opt.Columns) == 0 && r.canReopen():
		// commonFeatures reconciles them.
	case info.IndexBase != "" && r.info.IndexBase != "" && info.IndexBase != r.info.IndexBase:
		return fmt.Errorf("its features seem numbered from %s, but those of %s from %s; choose with --index-base", info.IndexBase, first.name(), r.info.IndexBase)
	case info.Dim != r.info.Dim:
		return fmt.Errorf("its rows have %d values, but those of %s have %d", info.Dim, first.name(), r.info.Dim)
	case (info.IDs == NoIDs) != (r.info.IDs == NoIDs):
		return fmt.Errorf("only one of it and %s has ids; --id-column none numbers all rows by position", first.name())
	case info.Metric != "" && r.info.Metric != "" && info.Metric != r.info.Metric:
		return fmt.Errorf("its metric is %s, but an earlier file's is %s", info.Metric, r.info.Metric)
	}
	if r.info.Metric == "" {
		r.info.Metric = info.Metric
	}
	r.info.IDs = max(r.info.IDs, info.IDs) // integers among strings become strings
	if info.Rows < 0 || r.info.Rows < 0 {
		r.info.Rows = -1
	} else {
		r.info.Rows += info.Rows
	}
	return in.alignColumns(first)
}

func (r *Reader) canReopen() bool {
	return !slices.ContainsFunc(r.inputs, func(in *input) bool { return !in.regular })
}

// commonFeatures returns options that suit all the parts of svmlight input, if the parts differ:
// each shows only the features that it uses.
func (r *Reader) commonFeatures() (opt Options, differ bool) {
	base, end := 1, 0
	for _, in := range r.inputs {
		base, end = min(base, atoi(in.info.IndexBase)), max(end, atoi(in.info.IndexBase)+in.info.Dim)
		differ = differ || in.info.IndexBase != "" && r.info.IndexBase != "" && (in.info.IndexBase != r.info.IndexBase || in.info.Dim != r.info.Dim)
	}
	opt = r.opt
	opt.IndexBase, opt.Dim = strconv.Itoa(base), end-base
	return opt, differ
}
