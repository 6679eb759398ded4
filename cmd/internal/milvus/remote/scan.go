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

// A Census is what a scan found.
type Census struct {
	Keys     int64 // distinct keys read
	Repeated int64 // further rows under those keys: Milvus lets an insert repeat a key
	Null     int64 // keys left out because their vector is null
	Unheld   int64 // values that an attribute cannot hold, which are read as null
	Before   int64 // the server's count when the scan began
	After    int64 // and when it ended
}

// Add adds what another scan found.
func (t *Census) Add(other Census) {
	t.Keys += other.Keys
	t.Repeated += other.Repeated
	t.Null += other.Null
	t.Unheld += other.Unheld
	t.Before += other.Before
	t.After += other.After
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
	// Repeats, if set, finds which keys repeat and marks their rows. Otherwise they are only counted.
	Repeats  *RepeatFinder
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
	Census
	conn    *Conn
	growing bool // PageRows follows the size of the rows
}

// Scan calls visit with each page. It fails if the rows read do not add up to a count that has stood still.
func (c *Conn) Scan(ctx context.Context, scan Scan, visit func([]Row) error) (Census, error) {
	s := scanner{Scan: scan, conn: c, growing: scan.PageRows == 0}
	if s.KeysOnly {
		s.Source.Field.Dim, s.Source.Attributes = 0, nil
	}
	s.PageRows = max(cmp.Or(s.PageRows, fitPage(s.Source.maxRowBytes())), 2)
	var err error
	// The expression goes alone at first: only one that is whole by itself is safe to put in brackets.
	if s.Before, err = s.count(ctx, span{}); err != nil {
		return s.Census, err
	}
	for todo := []span{{}}; len(todo) > 0; {
		if s.Progress != nil {
			s.Progress(s.Keys+s.Repeated, s.Before)
		}
		page, rest, err := s.read(ctx, todo[len(todo)-1])
		if err != nil {
			return s.Census, err
		}
		todo = append(todo[:len(todo)-1], rest...)
		keys := int64(len(page))
		if s.Keys += keys; !s.KeysOnly {
			page = withVectors(page)
			s.Null += keys - int64(len(page))
		}
		for _, row := range page {
			s.Unheld += int64(row.unheld)
		}
		if err := visit(page); err != nil {
			return s.Census, err
		}
	}
	read := s.Keys + s.Repeated
	if s.After = s.Before; read == s.Before {
		return s.Census, nil
	}
	if s.After, err = s.count(ctx, span{}); err == nil && s.After == s.Before {
		err = fmt.Errorf("the server counts %d rows in %q but returned %d; %w", s.Before, s.Source.Name, read, ErrUnsteady)
	}
	return s.Census, err
}

// read returns the rows at the start of a span that are known to be complete, and what is left of it, last part first.
func (s *scanner) read(ctx context.Context, whole span) (page []Row, rest []span, err error) {
	fields := []string{s.Source.Key.Name}
	if !s.KeysOnly {
		fields = s.Source.fields()
	}
	limit := max(s.PageRows, whole.limit)
	response, err := s.conn.query(ctx, s.Source.Name, s.At, s.selection(whole), limit, fields...)
	if tooLarge(err) && limit == s.PageRows && limit > 2 {
		s.PageRows = max(limit/4, 2)
		return nil, []span{whole}, nil
	} else if err != nil {
		return nil, nil, err
	}
	if page, err = s.decode(response.GetFieldsData()); err != nil || len(page) == 0 {
		return nil, nil, err
	}
	// The first page allows for the longest strings that the schema does. Real ones are mostly far shorter.
	if s.growing {
		s.PageRows = min(fitPage(size(response)/len(page)), 4*s.PageRows)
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

func fitPage(rowBytes int) int { return min(max(maxPageBytes/max(rowBytes, 1), 2), maxPageRows) }

func (s *scanner) decode(columns []*schemapb.FieldData) ([]Row, error) {
	ids := s.Source.Key.Column(columns)
	if !s.KeysOnly {
		return s.Source.rows(columns, ids)
	}
	rows := make([]Row, len(ids))
	for i, id := range ids {
		rows[i].ID = id
	}
	return rows, nil
}

// isComplete reports whether the page holds every key of the span.
func (s *scanner) isComplete(ctx context.Context, keys span, page []Row) (bool, error) {
	if keys.after == nil && keys.last == nil && s.Before == int64(len(page)) {
		return true, nil
	}
	count, err := s.count(ctx, keys)
	if err != nil || count == int64(len(page)) {
		return err == nil, err
	}
	// The difference may be repeated keys, which a query returns once, or a write since the page was read.
	others, err := s.count(ctx, keys, s.Source.Key.NotIn(KeysOf(page)))
	if err != nil || others > 0 {
		return false, err
	}
	s.Repeated += max(count-int64(len(page)), 0)
	if s.Repeats == nil {
		return true, nil
	}
	return true, s.Repeats.mark(page, count, func(from, to int) (int64, error) {
		part := span{keys.after, &page[to-1].ID, 0}
		if from > 0 {
			part.after = &page[from-1].ID
		}
		return s.count(ctx, part)
	})
}

func (s *scanner) count(ctx context.Context, keys span, also ...string) (int64, error) {
	return s.conn.Count(ctx, s.Source.Name, s.At, s.selection(keys, also...))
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

// Keys returns the keys of a selection in ascending order, and the number of rows that have them.
func (c *Conn) Keys(ctx context.Context, collection Collection, at milvusconn.Timestamp, rows Selection) ([]ann.ID, int64, error) {
	var ids []ann.ID
	scan := Scan{Source: Source{Collection: collection}, Rows: rows, At: at, KeysOnly: true}
	census, err := c.Scan(ctx, scan, func(page []Row) error {
		ids = append(ids, KeysOf(page)...)
		return nil
	})
	return ids, census.Keys + census.Repeated, err
}
