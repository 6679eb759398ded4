package lift

import (
	"errors"
	"fmt"
	"maps"
	"math"
	"regexp"
	"slices"
	"strings"

	"github.com/expr-lang/expr/ast"
	"github.com/expr-lang/expr/file"
	"github.com/expr-lang/expr/parser"
)

// A formula is one compiled expression. The expr library parses it; its tree becomes closures over float64, which
// allocate nothing and admit nothing but arithmetic.
type formula struct {
	eval  evaluator
	reads []int // the columns that it uses
}

type evaluator func(row []float64) float64

// maxFormulaBytes bounds the depth of the parser's recursion.
const maxFormulaBytes = 4096

var (
	constants = map[string]float64{"pi": math.Pi, "e": math.E}

	unaryFunctions = map[string]func(float64) float64{
		"abs": math.Abs, "sqrt": math.Sqrt, "cbrt": math.Cbrt, "exp": math.Exp, "expm1": math.Expm1,
		"log": math.Log, "ln": math.Log, "log2": math.Log2, "log10": math.Log10, "log1p": math.Log1p,
		"sin": math.Sin, "cos": math.Cos, "tan": math.Tan, "asin": math.Asin, "acos": math.Acos, "atan": math.Atan,
		"sinh": math.Sinh, "cosh": math.Cosh, "tanh": math.Tanh,
		"floor": math.Floor, "ceil": math.Ceil, "round": math.Round, "trunc": math.Trunc, "sign": sign,
	}
	binaryFunctions = map[string]func(x, y float64) float64{
		"pow": math.Pow, "hypot": math.Hypot, "atan2": math.Atan2, "mod": math.Mod, "min": math.Min, "max": math.Max,
	}
	operators = map[string]func(x, y float64) float64{
		"+": func(x, y float64) float64 { return x + y },
		"-": func(x, y float64) float64 { return x - y },
		"*": func(x, y float64) float64 { return x * y },
		"/": func(x, y float64) float64 { return x / y },
		"%": math.Mod, "^": math.Pow, "**": math.Pow,
	}

	quoted = regexp.MustCompile("`[^`]*`" + `|"(\\.|[^"\\])*"|'(\\.|[^'\\])*'`)
)

func sign(x float64) float64 {
	if x == 0 || math.IsNaN(x) {
		return x
	}
	return math.Copysign(1, x)
}

func parseFormula(source string, columns []string) (formula, error) {
	bare := quoted.ReplaceAllString(source, "_")
	switch {
	case strings.TrimSpace(source) == "":
		return formula{}, errors.New("it is empty")
	case len(source) > maxFormulaBytes:
		return formula{}, fmt.Errorf("it has %d bytes, and the limit is %d", len(source), maxFormulaBytes)
	case strings.Contains(bare, "//") || strings.Contains(bare, "/*"):
		// The parser would drop the rest as a comment.
		return formula{}, errors.New("// and /* are not operators: for whole division write floor(x/y)")
	}
	tree, err := parser.Parse(source)
	if err != nil {
		if syntax, ok := errors.AsType[*file.Error](err); ok {
			err = fmt.Errorf("%s at character %d", syntax.Message, syntax.Column+1)
		}
		return formula{}, fmt.Errorf("%w (write products with *, and put a column name with spaces in quotes)", err)
	}
	c := compiler{columns: columns}
	eval, err := c.compile(tree.Node)
	return formula{eval, c.reads}, err
}

type compiler struct {
	columns []string
	reads   []int
}

func (c *compiler) compile(node ast.Node) (evaluator, error) {
	switch n := node.(type) {
	case *ast.IntegerNode:
		return constant(float64(n.Value)), nil
	case *ast.FloatNode:
		return constant(n.Value), nil
	case *ast.StringNode:
		return c.column(n.Value)
	case *ast.IdentifierNode:
		if value, ok := constants[n.Value]; ok && !slices.Contains(c.columns, n.Value) {
			return constant(value), nil
		}
		return c.column(n.Value)
	case *ast.MemberNode:
		if name := n.String(); slices.Contains(c.columns, name) { // such as Sepal.Length
			return c.column(name)
		}
	case *ast.UnaryNode:
		switch n.Operator {
		case "+":
			return c.compile(n.Node)
		case "-":
			return c.apply(func(x float64) float64 { return -x }, n.Node)
		}
	case *ast.BinaryNode:
		if op, ok := operators[n.Operator]; ok {
			return c.fold(op, []ast.Node{n.Left, n.Right})
		}
	case *ast.BuiltinNode:
		return c.call(n.Name, n.Arguments)
	case *ast.CallNode:
		return c.call(n.Callee.String(), n.Arguments)
	}
	return nil, fmt.Errorf("%.80s is not arithmetic: use numbers, columns, + - * / %% ^ and functions", node)
}

func constant(value float64) evaluator { return func([]float64) float64 { return value } }

func (c *compiler) column(name string) (evaluator, error) {
	j := slices.Index(c.columns, name)
	if j < 0 {
		return nil, fmt.Errorf("there is no column %q; the columns are %.400s", name, fmt.Sprintf("%q", c.columns))
	}
	if slices.Contains(c.columns[j+1:], name) {
		return nil, fmt.Errorf("two columns are named %q", name)
	}
	if !slices.Contains(c.reads, j) {
		c.reads = append(c.reads, j)
	}
	return func(row []float64) float64 { return row[j] }, nil
}

func (c *compiler) call(name string, args []ast.Node) (evaluator, error) {
	if f, ok := unaryFunctions[name]; ok {
		if len(args) != 1 {
			return nil, fmt.Errorf("%s takes 1 argument, not %d", name, len(args))
		}
		return c.apply(f, args[0])
	}
	if f, ok := binaryFunctions[name]; ok {
		if variadic := name == "min" || name == "max"; len(args) < 2 || len(args) > 2 && !variadic {
			return nil, fmt.Errorf("%s takes 2 arguments, not %d", name, len(args))
		}
		return c.fold(f, args)
	}
	known := slices.AppendSeq(slices.Collect(maps.Keys(unaryFunctions)), maps.Keys(binaryFunctions))
	slices.Sort(known)
	return nil, fmt.Errorf("there is no function %q; the functions are %s", name, strings.Join(known, ", "))
}

func (c *compiler) apply(f func(float64) float64, arg ast.Node) (evaluator, error) {
	x, err := c.compile(arg)
	if err != nil {
		return nil, err
	}
	return func(row []float64) float64 { return f(x(row)) }, nil
}

// fold applies f to two or more arguments, from the left.
func (c *compiler) fold(f func(x, y float64) float64, args []ast.Node) (evaluator, error) {
	result, err := c.compile(args[0])
	if err != nil {
		return nil, err
	}
	for _, arg := range args[1:] {
		x := result
		y, err := c.compile(arg)
		if err != nil {
			return nil, err
		}
		result = func(row []float64) float64 { return f(x(row), y(row)) }
	}
	return result, nil
}
