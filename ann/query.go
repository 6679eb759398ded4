package ann

import "github.com/rankseek/rankseek/lift"

// A Metric says how rows are scored and which end comes first.
type Metric = lift.Metric

// The metrics.
const (
	L2     = lift.L2
	Cosine = lift.Cosine
	IP     = lift.IP
	Linear = lift.Linear
)

// A Query defines an order of the rows. Set exactly one of Vector, Values and Like.
type Query struct {
	Vector []float32
	Values []float64 // rounded to the stored type; under Linear, the weights in full precision
	Like   *ID       // a stored row

	Filter  *Filter // ranks count only the rows that it keeps; nil keeps all
	Threads int     // 0 uses every core; a batch uses the most that any of its queries asks for
	Explain *Stats  // if set, receives what the query did
}

// A Row is a stored row at its place in a query's order.
type Row struct {
	Rank  int     `json:"rank"`
	ID    ID      `json:"id"`
	Score float64 `json:"score"`
}

// A Standing is where a known row stands. The ranks from Best to Worst have the same score.
type Standing struct {
	Row
	Best  int `json:"best"`
	Worst int `json:"worst"`
}

// An Estimate is a row of the sample near a wanted rank. Its Score is exact and its Rank is the one asked for:
// with probability Confidence, its true rank is within RankError of that.
type Estimate struct {
	Row
	RankError  int     `json:"rank_error"`
	Confidence float64 `json:"confidence"`
}

// A Gap is the widest difference in score between two neighbours in a window; of equal gaps, the first.
type Gap struct {
	Before Row     `json:"before"`
	After  Row     `json:"after"`
	Width  float64 `json:"gap"`
}

// An Op is an operation that a [Request] asks for.
type Op uint8

// The operations, each named after its method, with the fields of a Request that it reads.
const (
	OpAt       Op = iota + 1 // Ranks
	OpQuantile               // Quantiles
	OpPage                   // Offset, Limit
	OpBand                   // Min, Max, Offset, Limit
	OpCount                  // Min, Max
	OpRank                   // ID
	OpAround                 // Rank, and Kappa or Eps
	OpEstimate               // Rank
	OpGap                    // From, To
	OpScore                  // IDs
)

// A Request is one operation of a batch.
type Request struct {
	Op    Op
	Query Query

	Ranks         []int
	Quantiles     []float64
	Offset, Limit int     // a band's negative Limit means all
	Min, Max      float64 // an infinity is a missing end
	ID            ID
	IDs           []ID
	Rank, Kappa   int
	Eps           float64
	From, To      int
}

// A Result answers the [Request] at the same position.
type Result struct {
	Rows     []Row // OpAt, OpQuantile, OpPage, OpBand, OpAround, OpScore
	Count    int   // OpCount; for OpBand, the size of the whole band
	Standing Standing
	Estimate Estimate
	Gap      Gap
	Total    int // the rows in the order, after the filter
	// Unmatched is how many of the ids that the filter lists are in no row. They are ignored.
	Unmatched int
	Err       error // what was wrong with this request
}

// Stats says how many rows each stage of a query settled, summed over its passes. Where the [OpRank] requests of a
// batch have the same query and Filter, they are answered together, and the first one's Stats has all the work.
type Stats struct {
	Sampled   int    // rows of the sample scored to choose the bracket
	Balls     int    // rows settled by the ball of a subtree
	Codes     [3]int // rows settled by the first 4, 8 and 16 bits of their codes
	Narrowed  int    // rows settled by narrowing the bracket
	Refined   int    // rows scored in float32 from their stored vectors, which nearly always settles them
	Scored    int    // rows scored in float64 from their stored vectors
	Sorted    int    // rows put in order, by score or among ties by id
	Retries   int    // times that the check by counting failed and the bracket was widened
	BytesRead int64  // bytes of the index read
}
