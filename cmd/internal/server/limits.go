package server

import (
	"cmp"
	"net/http"
	"sync/atomic"
	"time"
	"unsafe"

	"github.com/rankseek/rankseek/ann"
	"github.com/rankseek/rankseek/cmd/internal/operation"
)

// Limits bound what callers can ask of a server. A field left at zero takes its value from
// [DefaultLimits].
type Limits struct {
	Body        int64         // bytes in the body of a request, and in an Arrow stream once it is decompressed
	Rows        int           // rows that one request may ask for, over all its queries
	Queries     int           // queries in one request
	IDs         int           // ids in the arguments of one request's queries; a filter expression counts as some
	Queue       int           // requests waiting or running
	Indexes     int           // indexes, beyond which no caller may create one
	Snapshots   int           // states of one index held for tokens not yet sent back, and again for tokens in use
	SnapshotTTL time.Duration // how long a token lives after its last use
}

// DefaultLimits returns the limits of a server that sets none.
func DefaultLimits() Limits {
	return Limits{
		Body: 64 << 20, Rows: 1_000_000, Queries: 100_000, IDs: 2_000_000,
		Queue: 1024, Indexes: 256, Snapshots: 256, SnapshotTTL: 5 * time.Minute,
	}
}

func (l Limits) withDefaults() Limits {
	d := DefaultLimits()
	return Limits{
		Body:        cmp.Or(l.Body, d.Body),
		Rows:        cmp.Or(l.Rows, d.Rows),
		Queries:     cmp.Or(l.Queries, d.Queries),
		IDs:         cmp.Or(l.IDs, d.IDs),
		Queue:       cmp.Or(l.Queue, d.Queue),
		Indexes:     cmp.Or(l.Indexes, d.Indexes),
		Snapshots:   cmp.Or(l.Snapshots, d.Snapshots),
		SnapshotTTL: cmp.Or(l.SnapshotTTL, d.SnapshotTTL),
	}
}

// largestAtOnce is how many requests of the largest size may be in the server together.
const largestAtOnce = 8

// idBytes is the memory that a decoded id takes, beside its text.
const idBytes = int(unsafe.Sizeof(ann.ID{}))

// A gate bounds the work that is waiting or running, and with it the server's memory. It never
// makes a request wait.
type gate struct {
	requests, bytes, rows, queries, ids allowance
	transfers                           transfers
}

type allowance struct {
	used  atomic.Int64
	limit int64
	what  string
}

func newGate(l Limits) *gate {
	return &gate{
		requests: allowance{limit: int64(l.Queue), what: "requests"},
		bytes:    allowance{limit: largestAtOnce * l.Body, what: "bytes of requests and answers"},
		rows:     allowance{limit: largestAtOnce * int64(l.Rows), what: "rows of answers"},
		queries:  allowance{limit: max(largestAtOnce*int64(l.Queries), int64(l.Queue)), what: "queries"},
		ids:      allowance{limit: largestAtOnce * int64(l.IDs), what: "ids of filters"},
	}
}

// reserve adds n to what is used, unless that would pass the limit.
func (a *allowance) reserve(n int64) error {
	if n > a.limit {
		return failf(http.StatusRequestEntityTooLarge,
			"the server holds at most %d %s, and this request needs more: send it in parts", a.limit, a.what)
	}
	if a.used.Add(n) > a.limit {
		a.used.Add(-n)
		return failf(http.StatusTooManyRequests,
			"the server is busy (it queues at most %d %s): try again shortly", a.limit, a.what)
	}
	return nil
}

// take charges n to an allowance until the exchange has its answer.
func (x *exchange) take(a *allowance, n int) error {
	if n == 0 {
		return nil
	}
	err := a.reserve(int64(n))
	if err == nil {
		x.charges[a] += int64(n)
	}
	return err
}

// takeBytes charges memory that the exchange is about to fill.
func (x *exchange) takeBytes(n int) error {
	// Small amounts are added up, so that many of them count and a few do not.
	if x.uncharged += n; x.uncharged <= freeBytes {
		return nil
	}
	n, x.uncharged = x.uncharged, 0
	err := x.server.gate.reserveBytes(int64(n))
	if err == nil {
		x.charges[&x.server.gate.bytes] += int64(n)
	}
	return err
}

// checkQueries refuses a request that is known to have n queries, before they are read.
func (x *exchange) checkQueries(n int) error {
	if limit := x.server.config.Limits.Queries; n > limit {
		return failf(http.StatusRequestEntityTooLarge,
			"the request has more than the limit of %d queries: send them in parts, or raise --max-queries", limit)
	}
	return nil
}

// chargeQueries counts n more queries of the request.
func (x *exchange) chargeQueries(n int) error {
	x.queries += n
	if err := x.checkQueries(x.queries); err != nil {
		return err
	}
	return x.take(&x.server.gate.queries, n)
}

// chargeIDs counts n more ids of the request's arguments.
func (x *exchange) chargeIDs(n int) error {
	limit := x.server.config.Limits.IDs
	if x.ids += n; x.ids > limit {
		return failf(http.StatusRequestEntityTooLarge,
			"the request's filters and ids come to more than the limit of "+
				"%d ids: send its queries in parts, filter by an attribute, or raise --max-ids", limit)
	}
	return x.take(&x.server.gate.ids, n)
}

// filters returns what makes the request's filters. An expression counts as the ids that its text
// could list, and each after the first also as the ids that would fill its mask, since it takes
// that and a pass of its own.
func (x *exchange) filters() *operation.Filters {
	if x.ownFilters == nil {
		mask := 0
		x.ownFilters = &operation.Filters{Admit: func(text string) error {
			err := x.chargeIDs(operation.Items(text) + mask)
			x.longFilter = x.longFilter || len(text) > lightFilterBytes
			mask = x.info.Rows / 8 / idBytes
			return err
		}}
	}
	return x.ownFilters
}

func errBodyTooLarge(limit int64) error {
	return failf(http.StatusRequestEntityTooLarge,
		"the body is larger than the limit of %d bytes: send it in parts, or raise --max-body", limit)
}
