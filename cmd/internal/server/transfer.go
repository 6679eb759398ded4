package server

import (
	"bytes"
	"errors"
	"io"
	"net/http"
	"slices"
	"sync"
	"time"
)

// A body on its way in, or an answer on its way out, moves at the client's pace. So it holds no
// place in the queue, only its own bytes. It may be slow for as long as there is memory to spare;
// when another request needs those bytes, the transfers that have stalled are cut off.

const (
	// transferTimeout is how long a client may take to send a request, and again to receive an
	// answer.
	transferTimeout = 5 * time.Minute

	// freeBytes is the size up to which a body or an answer is not charged, so that large ones
	// never keep it out.
	freeBytes = 64 << 10

	// A transfer has stalled if transferStep bytes take it longer than stallTime.
	transferStep = 256 << 10
	stallTime    = time.Second
)

// transfers are those that hold bytes of the gate.
type transfers struct {
	mu   sync.Mutex
	open map[*transfer]struct{}
}

// A transfer's fields are guarded by transfers.mu.
type transfer struct {
	held        int64
	moved       time.Time
	cut         bool
	setDeadline func(time.Time) error
}

// reserveBytes charges n bytes, if need be at the cost of stalled transfers.
func (g *gate) reserveBytes(n int64) error {
	if g.bytes.reserve(n) == nil {
		return nil
	}
	g.transfers.mu.Lock()
	defer g.transfers.mu.Unlock()
	for t := range g.transfers.open {
		if g.bytes.used.Load()+n > g.bytes.limit && time.Since(t.moved) > stallTime &&
			t.setDeadline(time.Now()) == nil {
			g.bytes.used.Add(-t.held)
			t.held, t.cut = 0, true
			delete(g.transfers.open, t)
		}
	}
	return g.bytes.reserve(n)
}

// advance notes that a transfer has moved a step, and holds n more bytes that are charged already.
func (g *gate) advance(t *transfer, n int64) {
	g.transfers.mu.Lock()
	defer g.transfers.mu.Unlock()
	if g.transfers.open == nil {
		g.transfers.open = map[*transfer]struct{}{}
	}
	t.held, t.moved, g.transfers.open[t] = t.held+n, time.Now(), struct{}{}
}

// finish ends a transfer. The bytes that it still holds pass to the caller.
func (g *gate) finish(t *transfer) (held int64, cut bool) {
	g.transfers.mu.Lock()
	defer g.transfers.mu.Unlock()
	delete(g.transfers.open, t)
	return t.held, t.cut
}

// receive reads the whole body into x.body.
func (x *exchange) receive() error {
	limit := x.server.config.Limits.Body
	if x.r.ContentLength > limit {
		return errBodyTooLarge(limit)
	}
	if encoding := x.r.Header.Get("Content-Encoding"); encoding != "" && encoding != "identity" {
		return failf(http.StatusUnsupportedMediaType,
			"Content-Encoding %.40q is not supported: send the body as it is", encoding)
	}
	t := &transfer{setDeadline: http.NewResponseController(x.w).SetReadDeadline}
	err := x.receiveSteps(t, limit)
	held, cut := x.server.gate.finish(t)
	x.charges[&x.server.gate.bytes] += held
	if cut {
		x.body = nil
		return failf(http.StatusRequestTimeout,
			"the body stalled while the server needed its memory: send it again")
	}
	return err
}

// receiveSteps charges the body as it arrives, so a client that only announces a large one holds
// nothing.
func (x *exchange) receiveSteps(t *transfer, limit int64) error {
	var body bytes.Buffer
	expected := max(x.r.ContentLength, 0)
	if !x.server.config.Private { // whose word is good
		expected = min(expected, freeBytes/8)
	}
	body.Grow(int(expected) + bytes.MinRead)
	for step := int64(freeBytes); ; step = transferStep {
		n, err := io.CopyN(&body, x.r.Body, min(step, limit+1-int64(body.Len())))
		if int64(body.Len()) > limit {
			return errBodyTooLarge(limit)
		}
		if err != nil && !errors.Is(err, io.EOF) {
			return badf("the body could not be read: %v", err)
		}
		if body.Len() > freeBytes {
			if err := x.server.gate.reserveBytes(n); err != nil {
				return err
			}
			x.server.gate.advance(t, n)
		}
		if err != nil {
			x.body, x.bodyRead = body.Bytes(), true
			return nil
		}
	}
}

// transmit writes an answer. It is charged whatever the allowance says, since it exists already. No
// error can be reported: a writer may have no deadlines, and a failed write means that the client
// is gone.
func (x *exchange) transmit(status int, c content) {
	g, control := x.server.gate, http.NewResponseController(x.w)
	if !x.server.config.Private {
		_ = control.SetWriteDeadline(time.Now().Add(transferTimeout))
	}
	x.w.WriteHeader(status)
	size := int64(c.size + len(c.data))
	if size <= freeBytes {
		_, _ = x.w.Write(c.data)
		return
	}
	t := &transfer{setDeadline: control.SetWriteDeadline}
	g.bytes.used.Add(size)
	g.advance(t, size)
	if w := (stepWriter{x.w, func() { g.advance(t, 0) }}); c.write != nil {
		_ = c.write(w)
	} else {
		_, _ = w.Write(c.data)
	}
	held, _ := g.finish(t)
	g.bytes.used.Add(-held)
}

// A stepWriter writes at most a step at a time, and reports each.
type stepWriter struct {
	to    io.Writer
	moved func()
}

func (w stepWriter) Write(p []byte) (written int, err error) {
	for step := range slices.Chunk(p, transferStep) {
		n, err := w.to.Write(step)
		if written += n; err != nil {
			return written, err
		}
		w.moved()
	}
	return written, nil
}
