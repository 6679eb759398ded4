package remote

import (
	"context"
	"errors"
	"slices"
	"strconv"

	"github.com/milvus-io/milvus-proto/go-api/v2/commonpb"
	"github.com/milvus-io/milvus-proto/go-api/v2/milvuspb"
	"github.com/milvus-io/milvus-proto/go-api/v2/schemapb"

	"github.com/rankseek/rankseek/ann"
	"github.com/rankseek/rankseek/internal/milvusconn"
)

const (
	maxPageRows  = 16000    // inside the window of 16,384 rows
	maxPageBytes = 16 << 20 // well inside a message of 64 MB
	maxListKeys  = 2000     // Milvus parses long lists slowly

	queryTemplates = 13 // QueryRequest.expr_template_values
)

// A Selection is the rows of some partitions that match an expression. The zero Selection is every row.
type Selection struct {
	Expr       string
	Templates  [][]byte // the values of the expression's {placeholders}: encoded entries of expr_template_values
	Partitions []string
}

// IsAll reports whether the selection leaves nothing out.
func (s Selection) IsAll() bool { return s.Expr == "" && len(s.Partitions) == 0 }

func (c *Conn) query(ctx context.Context, name string, at milvusconn.Timestamp, rows Selection, limit int, fields ...string) (*milvuspb.QueryResults, error) {
	request := &milvuspb.QueryRequest{
		CollectionName:     name,
		Expr:               rows.Expr,
		PartitionNames:     rows.Partitions,
		OutputFields:       fields,
		GuaranteeTimestamp: uint64(at),
	}
	if at != 0 {
		request.ConsistencyLevel = commonpb.ConsistencyLevel_Customized
	}
	if limit > 0 {
		request.QueryParams = []*commonpb.KeyValuePair{{Key: "limit", Value: strconv.Itoa(limit)}}
	}
	for _, entry := range rows.Templates {
		request.XXX_unrecognized = AppendField(request.XXX_unrecognized, queryTemplates, entry)
	}
	var response milvuspb.QueryResults
	return &response, c.Read(ctx, "Query", request, &response)
}

func (c *Conn) count(ctx context.Context, name string, at milvusconn.Timestamp, rows Selection) (int64, error) {
	response, err := c.query(ctx, name, at, rows, 0, "count(*)")
	if err != nil {
		return 0, err
	}
	counts := column(response.GetFieldsData(), "count(*)").GetScalars().GetLongData().GetData()
	if len(counts) != 1 {
		return 0, errors.New("the server did not answer count(*): Milvus 2.3 or later is needed")
	}
	return counts[0], nil
}

func (s Source) pageRows() int {
	return min(max(maxPageBytes/(s.Field.VectorBytes()+s.Key.maxBytes), 2), maxPageRows)
}

// byKey calls visit with the responses that hold the given keys, and returns those keys that have no row.
//
// Where keys repeat, Milvus 2.3 cuts a response short. So a key is gone only when a query for nothing but the missing
// keys finds none of them.
func (c *Conn) byKey(ctx context.Context, source Source, at milvusconn.Timestamp, ids []ann.ID, fields []string, visit func(*milvuspb.QueryResults, []ann.ID) error) ([]ann.ID, error) {
	var gone []ann.ID
	for part := range slices.Chunk(ids, min(source.pageRows(), maxListKeys)) {
		for missing := slices.Clone(part); len(missing) > 0; {
			response, err := c.query(ctx, source.Name, at, Selection{Expr: source.Key.In(missing)}, 0, fields...)
			if err != nil {
				return nil, err
			}
			keys := source.Key.Column(response.GetFieldsData())
			found, before := make(map[ann.ID]bool, len(keys)), len(missing)
			for _, id := range keys {
				found[id] = true
			}
			if missing = slices.DeleteFunc(missing, func(id ann.ID) bool { return found[id] }); len(missing) == before {
				gone = append(gone, missing...)
				break
			}
			if err := visit(response, keys); err != nil {
				return nil, err
			}
		}
	}
	return gone, nil
}

// Fetch calls visit, a part at a time, with the rows that the keys have now and with the keys that have no row or no
// vector.
func (c *Conn) Fetch(ctx context.Context, source Source, at milvusconn.Timestamp, ids []ann.ID, visit func(found []ann.Record, gone []ann.ID) error) error {
	var null []ann.ID
	gone, err := c.byKey(ctx, source, at, ids, []string{source.Key.Name, source.Field.Name}, func(response *milvuspb.QueryResults, _ []ann.ID) error {
		records, err := source.records(response.GetFieldsData())
		if err != nil {
			return err
		}
		records = distinct(records)
		for _, record := range records {
			if record.Vector == nil {
				null = append(null, record.ID)
			}
		}
		return visit(withVectors(records), nil)
	})
	if gone = append(gone, null...); err != nil || len(gone) == 0 {
		return err
	}
	return visit(nil, gone)
}

// Output holds the output fields of a search's hits.
type Output struct {
	Columns []*schemapb.FieldData // one row for each key asked for, in that order
	Names   []string              // the fields as the server names them, with wildcards expanded
	Missing []ann.ID              // keys that have no row; if there are any, Columns is empty
}

// Output fetches fields by key. Keys may repeat.
func (c *Conn) Output(ctx context.Context, source Source, at milvusconn.Timestamp, ids []ann.ID, fields []string) (Output, error) {
	var out Output
	var parts [][]*schemapb.FieldData
	var sizes []int
	where := make(map[ann.ID]place, len(ids))
	unique := slices.Compact(slices.SortedFunc(slices.Values(ids), ann.ID.Compare))
	missing, err := c.byKey(ctx, source, at, unique, fields, func(response *milvuspb.QueryResults, keys []ann.ID) error {
		for row, id := range keys {
			where[id] = place{len(parts), row}
		}
		parts, sizes, out.Names = append(parts, response.GetFieldsData()), append(sizes, len(keys)), response.GetOutputFields()
		return nil
	})
	if err != nil || len(missing) > 0 || len(parts) == 0 {
		return Output{Missing: missing}, err
	}
	places := make([]place, len(ids))
	for i, id := range ids {
		places[i] = where[id]
	}
	// A query always returns the key; a search does so only on request.
	wantKey := slices.Contains(fields, source.Key.Name) || slices.Contains(fields, "*")
	out.Names = slices.DeleteFunc(out.Names, func(name string) bool { return name == source.Key.Name && !wantKey })
	for _, first := range parts[0] {
		if first.GetFieldName() == source.Key.Name && !wantKey {
			continue
		}
		same := make([]*schemapb.FieldData, len(parts))
		for i, part := range parts {
			same[i] = column(part, first.GetFieldName())
		}
		gathered, err := gather(same, sizes, places)
		if err != nil {
			return Output{}, err
		}
		out.Columns = append(out.Columns, gathered)
	}
	return out, nil
}

func byID(a, b ann.Record) int { return a.ID.Compare(b.ID) }

// distinct sorts records by key and keeps one of each.
func distinct(records []ann.Record) []ann.Record {
	slices.SortStableFunc(records, byID)
	return slices.CompactFunc(records, func(a, b ann.Record) bool { return a.ID == b.ID })
}

func withVectors(records []ann.Record) []ann.Record {
	return slices.DeleteFunc(records, func(r ann.Record) bool { return r.Vector == nil })
}
