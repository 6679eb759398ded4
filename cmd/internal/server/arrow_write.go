package server

import (
	"bytes"
	"errors"
	"strconv"

	"github.com/apache/arrow/go/v15/arrow"
	"github.com/apache/arrow/go/v15/arrow/array"
	"github.com/apache/arrow/go/v15/arrow/ipc"
	"github.com/apache/arrow/go/v15/arrow/memory"

	"github.com/rankseek/rankseek/ann"
)

// A column of an Arrow answer takes its values from results through exactly one of its functions.
type column struct {
	name   string
	perRow bool // one value for each of a result's Rows, rather than one for the result
	count  func(r *ann.Result, row int) int
	score  func(r *ann.Result, row int) float64
	id     func(r *ann.Result, row int) ann.ID
}

func columnsOf(prefix string, perRow bool, of func(*ann.Result, int) ann.Row) []column {
	return []column{
		{name: prefix + "rank", perRow: perRow, count: func(r *ann.Result, i int) int { return of(r, i).Rank }},
		{name: prefix + "id", id: func(r *ann.Result, i int) ann.ID { return of(r, i).ID }},
		{name: prefix + "score", score: func(r *ann.Result, i int) float64 { return of(r, i).Score }},
	}
}

var (
	rowColumns   = columnsOf("", true, func(r *ann.Result, i int) ann.Row { return r.Rows[i] })
	countColumns = []column{{name: "count", count: func(r *ann.Result, _ int) int { return r.Count }}}
	rankColumns  = append(columnsOf("", false, func(r *ann.Result, _ int) ann.Row { return r.Standing.Row }),
		column{name: "best", count: func(r *ann.Result, _ int) int { return r.Standing.Best }},
		column{name: "worst", count: func(r *ann.Result, _ int) int { return r.Standing.Worst }})
	estimateColumns = append(columnsOf("", false, func(r *ann.Result, _ int) ann.Row { return r.Estimate.Row }),
		column{name: "rank_error", count: func(r *ann.Result, _ int) int { return r.Estimate.RankError }},
		column{name: "confidence", score: func(r *ann.Result, _ int) float64 { return r.Estimate.Confidence }})
	gapColumns = append(append(columnsOf("before_", false, func(r *ann.Result, _ int) ann.Row { return r.Gap.Before }),
		columnsOf("after_", false, func(r *ann.Result, _ int) ann.Row { return r.Gap.After })...),
		column{name: "gap", score: func(r *ann.Result, _ int) float64 { return r.Gap.Width }})
)

// writeArrow encodes results as one record batch: the column "query", then columns. The first of those sets how many
// rows a result has. The schema's metadata carries the token and the total.
func writeArrow(columns []column, results []ann.Result, stringIDs bool, token string) (content, error) {
	fields := []arrow.Field{{Name: "query", Type: arrow.PrimitiveTypes.Int64}}
	for _, c := range columns {
		field := arrow.Field{Name: c.name, Type: arrow.PrimitiveTypes.Int64}
		if c.score != nil {
			field.Type = arrow.PrimitiveTypes.Float64
		} else if c.id != nil && stringIDs {
			field.Type = arrow.BinaryTypes.LargeString
		}
		fields = append(fields, field)
	}
	about := map[string]string{"snapshot": token}
	if len(results) > 0 {
		about["total"] = strconv.Itoa(results[0].Total)
	}
	metadata := arrow.MetadataFrom(about)
	builder := array.NewRecordBuilder(memory.DefaultAllocator, arrow.NewSchema(fields, &metadata))
	defer builder.Release()
	for query := range results {
		rows := 1
		if columns[0].perRow {
			rows = len(results[query].Rows)
		}
		for row := range rows {
			builder.Field(0).(*array.Int64Builder).Append(int64(query))
			for i, c := range columns {
				c.append(builder.Field(i+1), &results[query], row)
			}
		}
	}
	batch := builder.NewRecord()
	defer batch.Release()

	var out bytes.Buffer
	w := ipc.NewWriter(&out, ipc.WithSchema(batch.Schema()))
	err := errors.Join(w.Write(batch), w.Close())
	return content{arrowType, out.Bytes()}, err
}

func (c column) append(to array.Builder, r *ann.Result, row int) {
	switch b := to.(type) {
	case *array.Float64Builder:
		b.Append(c.score(r, row))
	case *array.LargeStringBuilder:
		b.Append(c.id(r, row).String())
	case *array.Int64Builder:
		if c.id != nil {
			b.Append(c.id(r, row).Int())
		} else {
			b.Append(int64(c.count(r, row)))
		}
	}
}
