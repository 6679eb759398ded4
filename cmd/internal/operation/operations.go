package operation

import (
	"math"
	"slices"

	"github.com/rankseek/rankseek/ann"
)

// All lists the operations.
var All = []*Operation{&at, &page, &band, &count, &rank, &score, &around, &estimate, &gap}

var at = Operation{
	Name:    "at",
	Summary: "The rows at given ranks or quantiles",
	Usage:   "(--rank I,... | --quantile P,...)",
	Example: "rankseek at sift --queries sift.hdf5 --rank 10,500000,-1\n" +
		"rankseek at flights --weights delay=2,distance=-0.1 --quantile 0.5,0.99",
	Arguments: []Argument{
		argument("rank", Ints, "ranks `I,...` from 1; -1 is the last row", all(isRank),
			func(r *ann.Request, ranks []int) { r.Ranks = ranks }),
		argument("quantile", Floats, "quantiles `P,...` from 0 to 1; P is rank max(1, ceil(P n))",
			all(isQuantile),
			func(r *ann.Request, ps []float64) { r.Op, r.Quantiles = ann.OpQuantile, ps }),
	},
	Needs:   [][]string{{"rank", "quantile"}},
	Listed:  true,
	Columns: listedRows,
	base:    ann.Request{Op: ann.OpAt},
	cost:    func(r *ann.Request, _ int) int { return len(r.Ranks) + len(r.Quantiles) },
}

var page = Operation{
	Name:      "page",
	Summary:   "A window of the order",
	Usage:     "[--offset O] [--limit L]",
	Example:   "rankseek page words --like 42 --offset 500000 --limit 20",
	Arguments: []Argument{offset("rows to skip"), limit("rows to return").withDefault(10)},
	Listed:    true,
	Columns:   listedRows,
	base:      ann.Request{Op: ann.OpPage},
	cost:      func(r *ann.Request, n int) int { return min(r.Limit, n) },
}

var band = Operation{
	Name:    "band",
	Summary: "The rows whose scores lie between two values, ends included",
	Usage:   "[--min A] [--max B] [--offset O] [--limit L]",
	Example: "rankseek band words --like 42 --min 0.3 --max 0.35 --limit 100",
	Arguments: []Argument{
		lowest, highest, offset("rows of the band to skip"), limit("most rows to return (default: all)"),
	},
	Listed:  true,
	Columns: listedRows,
	Whole:   []Column{counted},
	base:    ann.Request{Op: ann.OpBand, Limit: -1},
	agree:   endsInOrder,
	cost: func(r *ann.Request, n int) int {
		if r.Limit < 0 {
			return n
		}
		return min(r.Limit, n)
	},
}

var count = Operation{
	Name:      "count",
	Summary:   "How many rows have a score between two values, ends included",
	Usage:     "[--min A] [--max B]",
	Example:   "rankseek count words --like 42 --max 0.5",
	Arguments: []Argument{lowest, highest},
	Columns:   []Column{counted},
	base:      ann.Request{Op: ann.OpCount},
	agree:     endsInOrder,
}

var rank = Operation{
	Name:    "rank",
	Summary: "Where known rows stand",
	Details: "The ranks from best to worst have the same score.",
	Usage:   "(--id ID | --ids FILE)",
	Example: "rankseek rank words --like 42 --id 7\nrankseek rank words --queries questions.npy --ids answers.txt",
	Arguments: []Argument{subjects(WholeIDs, "the row's `ID`, for every query; may be repeated"),
		subjectList},
	Needs: [][]string{{"id", "ids"}},
	Columns: append(rowColumns("", func(r *ann.Result, _ int) *ann.Row { return &r.Standing.Row }),
		Column{Name: "best", Int: func(r *ann.Result, _ int) int { return r.Standing.Best }},
		Column{Name: "worst", Int: func(r *ann.Result, _ int) int { return r.Standing.Worst }}),
	base: ann.Request{Op: ann.OpRank},
}

var score = Operation{
	Name:      "score",
	Summary:   "The scores of known rows, with no scan",
	Usage:     "(--id ID,... | --ids FILE)",
	Example:   "rankseek score words --like 42 --id 7,8\nrankseek score words --queries questions.npy --ids answers.txt",
	Arguments: []Argument{subjects(IDs, "the rows' `IDS`, for every query"), subjectList},
	Needs:     [][]string{{"id", "ids"}},
	Listed:    true,
	Columns:   listedRows[1:], // they have no rank
	base:      ann.Request{Op: ann.OpScore},
	cost:      func(r *ann.Request, _ int) int { return len(r.IDs) },
}

var around = Operation{
	Name:    "around",
	Summary: "The rows centred on a rank",
	Details: "They are its conformal set. Near either end the window slides inwards.",
	Usage:   "--rank I (--kappa K | --eps E)",
	Example: "rankseek around words --like 42 --rank 500000 --kappa 11",
	Arguments: []Argument{
		oneRank("the rank in the centre; -1 is the last row"),
		argument("kappa", Int, "rows to return", isPositive, func(r *ann.Request, k int) { r.Kappa = k }),
		argument("eps", Float, "the share of all rows to return, rounded up", isShare,
			func(r *ann.Request, eps float64) { r.Eps = eps }),
	},
	Needs:   [][]string{{"rank"}, {"kappa", "eps"}},
	Listed:  true,
	Columns: listedRows,
	base:    ann.Request{Op: ann.OpAround},
	cost: func(r *ann.Request, n int) int {
		return max(min(r.Kappa, n), int(math.Ceil(r.Eps*float64(n))))
	},
}

var estimate = Operation{
	Name:      "estimate",
	Summary:   "A row near a rank, from the sample alone",
	Details:   "Its score is exact. With the stated confidence, its true rank is within rank_error of the one asked for.",
	Usage:     "--rank I",
	Example:   "rankseek estimate words --like 42 --rank 500000",
	Arguments: []Argument{oneRank("the wanted rank; -1 is the last row")},
	Needs:     [][]string{{"rank"}},
	Columns: append(rowColumns("", func(r *ann.Result, _ int) *ann.Row { return &r.Estimate.Row }),
		Column{Name: "rank_error", Int: func(r *ann.Result, _ int) int { return r.Estimate.RankError }},
		Column{Name: "confidence",
			Float: func(r *ann.Result, _ int) float64 { return r.Estimate.Confidence }}),
	base: ann.Request{Op: ann.OpEstimate},
}

var gap = Operation{
	Name:    "gap",
	Summary: "The widest score gap between neighbours in a window",
	Usage:   "--from I --to J",
	Example: "rankseek gap words --like 42 --from 2 --to 1000",
	Arguments: []Argument{
		argument("from", Int, "the window's first rank", isRank, func(r *ann.Request, i int) { r.From = i }),
		argument("to", Int, "the window's last rank; -1 is the last row", isRank,
			func(r *ann.Request, i int) { r.To = i }),
	},
	Needs: [][]string{{"from"}, {"to"}},
	Columns: slices.Concat(
		[]Column{{Name: "gap", Float: func(r *ann.Result, _ int) float64 { return r.Gap.Width }}},
		rowColumns("before", func(r *ann.Result, _ int) *ann.Row { return &r.Gap.Before }),
		rowColumns("after", func(r *ann.Result, _ int) *ann.Row { return &r.Gap.After })),
	base: ann.Request{Op: ann.OpGap},
	agree: func(r *ann.Request, spell Spelling) error {
		// Ranks counted from opposite ends can be compared only once n is known.
		if (r.From > 0 && r.To > 0 || r.From < 0 && r.To < 0) && r.From >= r.To {
			return mistakef("%s must come before %s: a gap needs two rows", spell("from"), spell("to"))
		}
		return nil
	},
	// The answer is two rows, but the engine holds the whole window.
	cost: func(r *ann.Request, n int) int { return absolute(r.To, n) - absolute(r.From, n) + 1 },
}

// absolute turns a rank that may count from the end into one within 1..n.
func absolute(rank, n int) int {
	if rank < 0 {
		return max(n+1+rank, 1)
	}
	return min(rank, n)
}
