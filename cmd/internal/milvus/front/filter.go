package front

import (
	"strings"

	"github.com/rankseek/rankseek/ann"
	"github.com/rankseek/rankseek/cmd/internal/milvus/remote"
)

// selection splits the search's rows into a list of keys to leave out, and the rest. Client-side iterators put a new
// list on each page, and what is known about the rest then holds from one page to the next.
func (s *search) selection(key remote.Key) (rows remote.Selection, excluded []ann.ID) {
	rows = s.rows
	rows.Expr, excluded = cutExcluded(rows.Expr, key)
	return rows, excluded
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
