package front

import (
	"context"
	"strings"

	"github.com/rankseek/rankseek/ann"
	"github.com/rankseek/rankseek/cmd/internal/milvus/mirror"
	"github.com/rankseek/rankseek/cmd/internal/milvus/remote"
)

// filter finds the rows that the search may return. Milvus evaluates the expression, except for a list of keys to
// leave out: client-side iterators add a new one to each page, and the rest of the expression can then be cached.
func (s *search) filter(ctx context.Context, view *mirror.View) (*ann.Filter, error) {
	rows := remote.Selection{Expr: strings.TrimSpace(s.GetDsl()), Templates: s.templates, Partitions: s.GetPartitionNames()}
	var excluded []ann.ID
	rows.Expr, excluded = cutExcluded(rows.Expr, view.Source.Key)
	filter, err := view.Filter(ctx, rows)
	switch {
	case err != nil || len(excluded) == 0:
		return filter, err
	case filter == nil:
		return ann.Exclude(excluded...), nil
	}
	return filter.Without(excluded...), nil
}

// cutExcluded splits `key not in [...]` and `(rest) and key not in [...]`.
func cutExcluded(expr string, key remote.Key) (rest string, excluded []ann.ID) {
	if ids, negated, ok := key.ParseList(expr); ok && negated {
		return "", ids
	}
	const joint = ") and "
	at := strings.LastIndex(expr, joint+key.Name+" not in [")
	if at < 1 || expr[0] != '(' || !balanced(expr[1:at]) {
		return expr, nil
	}
	if ids, _, ok := key.ParseList(expr[at+len(joint):]); ok {
		return expr[1:at], ids
	}
	return expr, nil
}

// balanced reports whether an expression has some content, and closes just the brackets and strings that it opens.
func balanced(expr string) bool {
	depth, quote := 0, byte(0)
	for i := 0; i < len(expr) && depth >= 0; i++ {
		switch c := expr[i]; {
		case quote != 0 && c == '\\':
			i++
		case quote != 0:
			if c == quote {
				quote = 0
			}
		case c == '"' || c == '\'':
			quote = c
		case c == '(':
			depth++
		case c == ')':
			depth--
		}
	}
	return depth == 0 && quote == 0 && strings.TrimSpace(expr) != ""
}
