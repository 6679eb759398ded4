package server

import (
	"errors"
	"fmt"
	"net/http"
	"path/filepath"
	"regexp"
	"slices"

	"github.com/rankseek/rankseek/ann"
	"github.com/rankseek/rankseek/cmd/internal/operation"
)

// plainName is a name that a caller may give to a directory: it is no path, and no system reads
// more into it.
var plainName = regexp.MustCompile(`^[A-Za-z0-9]([A-Za-z0-9._-]{0,98}[A-Za-z0-9])?$`)

func checkName(name string) error {
	if !plainName.MatchString(name) || !filepath.IsLocal(name) {
		return badf("%.120q cannot be a name: use up to 100 letters, digits and . _ -, with a letter or digit at each end", name)
	}
	return nil
}

var createFields = []field{
	{name: "metric", kind: textKind, required: true, doc: "l2, cosine, ip or linear."},
	{name: "dim", kind: intKind, doc: "The length of a vector. Under linear, columns may give it."},
	{name: "string_ids", kind: boolKind, doc: "Ids are strings, not integers."},
	{name: "columns", kind: namesKind, doc: "Under linear: the names of the input columns."},
	{name: "terms", kind: namesKind, doc: "Under linear: derived columns, such as log(distance)."},
	{name: "attributes", kind: declarationsKind, doc: "What each row holds beside its vector."},
}

// create makes an empty index. Sent again it changes nothing, so a caller who lost the answer can
// repeat it.
func create(x *exchange) (any, error) {
	s, name := x.server, x.r.PathValue("name")
	if s.config.CreateIn == "" {
		return nil, failf(http.StatusForbidden,
			"this server creates no index: start it with --allow-create DIR")
	}
	options, err := x.readOptions()
	if err = errors.Join(err, checkName(name)); err != nil {
		return nil, err
	}
	s.creating.Lock()
	defer s.creating.Unlock()
	var answer indexInfo
	if s.use(name, func(ix *served) { answer, err = ix.info(), checkShape(ix, options) }) {
		return answer, err
	}
	if limit := s.config.Limits.Indexes; len(s.names()) >= limit {
		return nil, failf(http.StatusForbidden,
			"the server has its limit of %d indexes: raise --max-indexes", limit)
	}
	dir := filepath.Join(s.config.CreateIn, name)
	if err := ann.Build(x.r.Context(), dir, nil, options); errors.Is(err, ann.ErrExists) {
		return nil, fmt.Errorf("%w: the directory for %q holds something that is not served",
			ann.ErrExists, name)
	} else if err != nil {
		return nil, err
	}
	index, err := ann.Open(dir)
	if err != nil {
		return nil, err
	}
	if err := index.Lock(); err != nil {
		return nil, errors.Join(err, index.Close())
	}
	s.created = append(s.created, index)
	s.Set(name, index, ReadWrite)
	s.log.Info("created", "index", name)
	s.use(name, func(ix *served) { answer = ix.info() })
	return answer, nil
}

func (x *exchange) readOptions() (ann.Options, error) {
	args, err := x.readFields(createFields)
	if err != nil {
		return ann.Options{}, err
	}
	options := ann.Options{
		Dim: operation.Get[int](args, "dim"), StringIDs: operation.Get[bool](args, "string_ids"),
		Columns: operation.Get[[]string](args, "columns"), Terms: operation.Get[[]string](args, "terms"),
		Attributes: operation.Get[[]ann.Attribute](args, "attributes"),
	}
	if err := options.Metric.UnmarshalText([]byte(args["metric"].(string))); err != nil {
		return options, badf("%.200v", err)
	}
	if !args.Has("dim") {
		options.Dim = len(options.Columns)
	}
	if options.Dim < 1 {
		return options, badf(`"dim" must be at least 1`)
	}
	return options, nil
}

// checkShape checks that an index is what options would make. It may have gained attributes since.
func checkShape(ix *served, options ann.Options) error {
	i := ix.index.Info()
	lacks := func(a ann.Attribute) bool { return !slices.Contains(i.Attributes, a) }
	if i.Metric == options.Metric && i.Dim-len(i.Terms) == options.Dim && i.StringIDs == options.StringIDs &&
		slices.Equal(i.Terms, options.Terms) && !slices.ContainsFunc(options.Attributes, lacks) &&
		len(i.Columns) >= len(options.Columns) &&
		slices.Equal(i.Columns[:len(options.Columns)], options.Columns) {
		return nil
	}
	return fmt.Errorf("%w: index %q has another shape, which GET describes", ann.ErrExists, ix.name)
}
