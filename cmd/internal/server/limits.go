package server

import (
	"bytes"
	"cmp"
	"errors"
	"io"
	"net/http"
	"sync/atomic"
	"time"
)

// Limits bound what callers can ask of a server. A field left at zero takes its value from [DefaultLimits].
type Limits struct {
	Body        int64         // bytes in the body of a request, and in an Arrow stream once it is decompressed
	Rows        int           // rows that one request may ask for, over all its queries
	Queries     int           // queries in one request
	Queue       int           // requests waiting or running
	Snapshots   int           // states of one index held for tokens not yet sent back, and again for tokens in use
	SnapshotTTL time.Duration // how long a token lives after its last use
}

// DefaultLimits returns the limits of a server that sets none.
func DefaultLimits() Limits {
	return Limits{Body: 64 << 20, Rows: 1_000_000, Queries: 100_000, Queue: 1024, Snapshots: 256, SnapshotTTL: 5 * time.Minute}
}

func (l Limits) withDefaults() Limits {
	d := DefaultLimits()
	return Limits{
		Body: cmp.Or(l.Body, d.Body), Rows: cmp.Or(l.Rows, d.Rows), Queries: cmp.Or(l.Queries, d.Queries),
		Queue: cmp.Or(l.Queue, d.Queue), Snapshots: cmp.Or(l.Snapshots, d.Snapshots),
		SnapshotTTL: cmp.Or(l.SnapshotTTL, d.SnapshotTTL),
	}
}

// largestAtOnce is how many requests of the largest size may be in the server together.
const largestAtOnce = 8

// A gate bounds the work that is waiting or running, and with it the server's memory. It never makes a request wait.
type gate struct{ requests, bytes, rows, queries allowance }

type allowance struct {
	used  atomic.Int64
	limit int64
	what  string
}

func newGate(l Limits) *gate {
	return &gate{
		requests: allowance{limit: int64(l.Queue), what: "requests"},
		bytes:    allowance{limit: largestAtOnce * l.Body, what: "bytes of requests"},
		rows:     allowance{limit: largestAtOnce * int64(l.Rows), what: "rows of answers"},
		queries:  allowance{limit: max(largestAtOnce*int64(l.Queries), int64(l.Queue)), what: "queries"},
	}
}

// take charges n to an allowance until the exchange ends.
func (x *exchange) take(a *allowance, n int) error {
	if a.used.Add(int64(n)) > a.limit {
		a.used.Add(-int64(n))
		return failf(http.StatusTooManyRequests, "the server is busy (it queues at most %d %s): try again shortly", a.limit, a.what)
	}
	x.later(func() { a.used.Add(-int64(n)) })
	return nil
}

func errBodyTooLarge(limit int64) error {
	return failf(http.StatusRequestEntityTooLarge, "the body is larger than the limit of %d bytes: send it in parts, or raise --max-body", limit)
}

// body reads the whole body. It is charged as it arrives, so a client that only announces a large one holds nothing.
func (x *exchange) body() ([]byte, error) {
	limit := x.server.config.Limits.Body
	if x.r.ContentLength > limit {
		return nil, errBodyTooLarge(limit)
	}
	if encoding := x.r.Header.Get("Content-Encoding"); encoding != "" && encoding != "identity" {
		return nil, failf(http.StatusUnsupportedMediaType, "Content-Encoding %.40q is not supported: send the body as it is", encoding)
	}
	const step = 1 << 20
	var body bytes.Buffer
	body.Grow(int(min(max(x.r.ContentLength, 0), step)) + bytes.MinRead)
	for {
		n, err := io.CopyN(&body, x.r.Body, min(step, limit+1-int64(body.Len())))
		if int64(body.Len()) > limit {
			return nil, errBodyTooLarge(limit)
		}
		if err := x.take(&x.server.gate.bytes, int(n)); err != nil {
			return nil, err
		}
		if errors.Is(err, io.EOF) {
			x.bodyRead = true
			return body.Bytes(), nil
		}
		if err != nil {
			return nil, badf("the body could not be read: %v", err)
		}
	}
}
