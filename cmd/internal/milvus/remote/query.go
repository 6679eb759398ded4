package remote

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/milvus-io/milvus-proto/go-api/v2/commonpb"
	"github.com/milvus-io/milvus-proto/go-api/v2/milvuspb"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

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

// And narrows a selection by a condition. The selection's expression must be known to be whole by itself, or its
// brackets could escape those that are put round it.
func (s Selection) And(condition string) Selection {
	if s.Expr != "" {
		condition += " and (" + s.Expr + ")"
	}
	s.Expr = condition
	return s
}

// Identity is equal for equal selections.
func (s Selection) Identity() string {
	return fmt.Sprintf("%q %q %q", s.Expr, s.Partitions, s.Templates)
}

func (c *Conn) query(ctx context.Context, name string, at milvusconn.Timestamp, rows Selection, limit int, fields ...string) (*milvuspb.QueryResults, error) {
	request := &milvuspb.QueryRequest{
		CollectionName:     name,
		Expr:               rows.Expr,
		PartitionNames:     rows.Partitions,
		OutputFields:       fields,
		GuaranteeTimestamp: uint64(at),
		ConsistencyLevel:   at.Level(),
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

// Count returns the number of rows of a selection. Each copy of a repeated key counts.
func (c *Conn) Count(ctx context.Context, name string, at milvusconn.Timestamp, rows Selection) (int64, error) {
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

// tooLarge reports whether a query failed for the size of its reply, so that fewer rows may succeed.
func tooLarge(err error) bool {
	return err != nil && (status.Code(err) == codes.ResourceExhausted ||
		strings.Contains(err.Error(), "maxOutputSize") || strings.Contains(err.Error(), "larger than max"))
}

// A keyed is a read of some fields of those rows of a selection that have given keys.
type keyed struct {
	Collection
	at     milvusconn.Timestamp
	rows   Selection
	fields []string
}

// byKey calls visit with each response and the keys in it, and returns the keys that have no such row.
//
// Where keys repeat, Milvus 2.3 cuts a response short. So a key is gone only when a query for nothing but the missing
// keys finds none of them.
func (c *Conn) byKey(ctx context.Context, read keyed, ids []ann.ID, visit func(*milvuspb.QueryResults, []ann.ID) error) ([]ann.ID, error) {
	var gone []ann.ID
	for size := maxListKeys; len(ids) > 0; {
		part := ids[:min(size, len(ids))]
		response, err := c.query(ctx, read.Name, read.at, read.rows.And(read.Key.In(part)), 0, read.fields...)
		if tooLarge(err) && len(part) > 1 {
			size = (len(part) + 3) / 4
			continue
		} else if err != nil {
			return nil, err
		}
		keys := read.Key.Column(response.GetFieldsData())
		missing := Without(part, keys)
		if ids = ids[len(part):]; len(missing) == len(part) {
			gone = append(gone, missing...)
			continue
		}
		if err := visit(response, keys); err != nil {
			return nil, err
		}
		if len(missing) > 0 {
			more, err := c.byKey(ctx, read, missing, visit)
			if err != nil {
				return nil, err
			}
			gone = append(gone, more...)
		}
	}
	return gone, nil
}

// Missing returns those of some distinct keys that have no row in a selection.
func (c *Conn) Missing(ctx context.Context, collection Collection, at milvusconn.Timestamp, rows Selection, ids []ann.ID) ([]ann.ID, error) {
	read := keyed{collection, at, rows, []string{collection.Key.Name}}
	return c.byKey(ctx, read, ids, func(*milvuspb.QueryResults, []ann.ID) error { return nil })
}

// Failing is [Conn.Missing] for keys that are known not to repeat and are expected to be there. It counts first, which
// takes Milvus half as long as returning rows.
func (c *Conn) Failing(ctx context.Context, collection Collection, at milvusconn.Timestamp, rows Selection, ids []ann.ID) ([]ann.ID, error) {
	var suspects []ann.ID
	for part := range slices.Chunk(ids, maxListKeys) {
		count, err := c.Count(ctx, collection.Name, at, rows.And(collection.Key.In(part)))
		if err != nil {
			return nil, err
		}
		if count != int64(len(part)) {
			suspects = append(suspects, part...)
		}
	}
	return c.Missing(ctx, collection, at, rows, suspects)
}

// Set returns the keys as a set.
func Set(ids []ann.ID) map[ann.ID]bool {
	set := make(map[ann.ID]bool, len(ids))
	for _, id := range ids {
		set[id] = true
	}
	return set
}

// Without returns a copy of ids that lacks the others.
func Without(ids, others []ann.ID) []ann.ID {
	drop := Set(others)
	return slices.DeleteFunc(slices.Clone(ids), func(id ann.ID) bool { return drop[id] })
}

// Distinct returns the keys in ascending order, each once.
func Distinct(ids []ann.ID) []ann.ID {
	return slices.Compact(slices.SortedFunc(slices.Values(ids), ann.ID.Compare))
}
