package remote

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/milvus-io/milvus-proto/go-api/v2/schemapb"

	"github.com/rankseek/rankseek/ann"
	"github.com/rankseek/rankseek/internal/milvusconn"
)

// A Tally is what a scan found.
type Tally struct {
	Keys     int64 // distinct keys read
	Repeated int64 // further rows under those keys: Milvus lets an insert repeat a key
	Null     int64 // keys left out because their vector is null
	Before   int64 // the server's count when the scan began
	After    int64 // and when it ended
}

// A Scan reads each key of a selection once, in ascending order.
//
// Servers return a limited query's rows in any order, and some return fewer than they could. So the scan trusts a
// page only when the server's count for the same range of keys agrees with it, and otherwise splits the range.
type Scan struct {
	Source   Source
	Rows     Selection
	At       milvusconn.Timestamp
	KeysOnly bool
	PageRows int                     // 0 fits the page to the size of a row
	Progress func(done, total int64) // may be nil
}

// A span is the keys in (after, last]. A nil end is unbounded.
type span struct {
	after, last *ann.ID
	limit       int // if larger than the scan's own page
}

type scanner struct {
	Scan
	Tally
	conn *Conn
}

// Scan calls visit with each page. It fails if the rows read do not add up to a count that has stood still.
func (c *Conn) Scan(ctx context.Context, scan Scan, visit func([]ann.Record) error) (Tally, error) {
	s := scanner{Scan: scan, conn: c}
	if s.KeysOnly {
		s.Source.Field.Dim = 0
	}
	s.PageRows = max(cmp.Or(s.PageRows, s.Source.pageRows()), 2)
	var err error
	// The expression goes alone at first: only one that is whole by itself is safe to put in brackets.
	if s.Before, err = s.count(ctx, span{}); err != nil {
		return s.Tally, err
	}
	for todo := []span{{}}; len(todo) > 0; {
		if s.Progress != nil {
			s.Progress(s.Keys+s.Repeated, s.Before)
		}
		page, rest, err := s.read(ctx, todo[len(todo)-1])
		if err != nil {
			return s.Tally, err
		}
		todo = append(todo[:len(todo)-1], rest...)
		keys := int64(len(page))
		if s.Keys += keys; !s.KeysOnly {
			page = withVectors(page)
			s.Null += keys - int64(len(page))
		}
		if err := visit(page); err != nil {
			return s.Tally, err
		}
	}
	read := s.Keys + s.Repeated
	if s.After = s.Before; read == s.Before {
		return s.Tally, nil
	}
	if s.After, err = s.count(ctx, span{}); err == nil && s.After == s.Before {
		err = fmt.Errorf("the server counts %d rows in %q but returned %d; if rows were being replaced, try again", s.Before, s.Source.Name, read)
	}
	return s.Tally, err
}

// read returns the rows at the start of a span that are known to be complete, and what is left of it, last part first.
func (s *scanner) read(ctx context.Context, whole span) (page []ann.Record, rest []span, err error) {
	fields := []string{s.Source.Key.Name}
	if !s.KeysOnly {
		fields = append(fields, s.Source.Field.Name)
	}
	limit := max(s.PageRows, whole.limit)
	response, err := s.conn.query(ctx, s.Source.Name, s.At, s.selection(whole), limit, fields...)
	if err != nil {
		return nil, nil, err
	}
	if page, err = s.decode(response.GetFieldsData()); err != nil || len(page) == 0 {
		return nil, nil, err
	}
	full, ascending := len(page) >= limit, slices.IsSortedFunc(page, byID)
	page = distinct(page)
	// The bounds are copies, so that a waiting span does not keep its page alive.
	last, middle := page[len(page)-1].ID, page[(len(page)-1)/2].ID
	covered := whole
	if full {
		covered.last, rest = &last, []span{{after: &last, last: whole.last}}
	}
	if ascending || !full {
		complete, err := s.isComplete(ctx, covered, page)
		if err != nil || complete {
			return page, rest, err
		}
	}
	switch {
	case len(page) > 1:
		return nil, []span{{after: &middle, last: whole.last}, {after: whole.after, last: &middle}}, nil
	case limit < maxPageRows: // the copies of one key used up the limit
		whole.limit = min(4*limit, maxPageRows)
		return nil, []span{whole}, nil
	}
	return page, rest, nil // the total will show that rows are missing
}

func (s *scanner) decode(columns []*schemapb.FieldData) ([]ann.Record, error) {
	if !s.KeysOnly {
		return s.Source.records(columns)
	}
	ids := s.Source.Key.Column(columns)
	records := make([]ann.Record, len(ids))
	for i, id := range ids {
		records[i].ID = id
	}
	return records, nil
}

// isComplete reports whether the page holds every key of the span.
func (s *scanner) isComplete(ctx context.Context, keys span, page []ann.Record) (bool, error) {
	if keys.after == nil && keys.last == nil && s.Before == int64(len(page)) {
		return true, nil
	}
	count, err := s.count(ctx, keys)
	if err != nil || count == int64(len(page)) {
		return err == nil, err
	}
	// The difference may be repeated keys, which a query returns once, or a write since the page was read.
	ids := make([]ann.ID, len(page))
	for i, record := range page {
		ids[i] = record.ID
	}
	others, err := s.count(ctx, keys, "not ("+s.Source.Key.In(ids)+")")
	if err != nil || others > 0 {
		return false, err
	}
	s.Repeated += max(count-int64(len(page)), 0)
	return true, nil
}

func (s *scanner) count(ctx context.Context, keys span, also ...string) (int64, error) {
	return s.conn.count(ctx, s.Source.Name, s.At, s.selection(keys, also...))
}

func (s *scanner) selection(keys span, terms ...string) Selection {
	rows, key := s.Rows, s.Source.Key
	if keys.after != nil {
		terms = append(terms, key.above(*keys.after))
	}
	if keys.last != nil {
		terms = append(terms, key.atMost(*keys.last))
	}
	if rows.Expr != "" && len(terms) > 0 {
		terms = append(terms, "("+rows.Expr+")")
	}
	rows.Expr = cmp.Or(strings.Join(terms, " and "), rows.Expr, key.any())
	return rows
}

// Keys returns the keys of a selection.
func (c *Conn) Keys(ctx context.Context, collection Collection, at milvusconn.Timestamp, rows Selection) ([]ann.ID, error) {
	var ids []ann.ID
	_, err := c.Scan(ctx, Scan{Source: Source{Collection: collection}, Rows: rows, At: at, KeysOnly: true}, func(page []ann.Record) error {
		for _, record := range page {
			ids = append(ids, record.ID)
		}
		return nil
	})
	return ids, err
}
