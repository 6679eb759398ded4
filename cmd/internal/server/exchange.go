package server

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"log/slog"
	"net/http"
	"runtime/debug"
	"strconv"
	"time"
)

const (
	jsonType  = "application/json"
	arrowType = "application/vnd.apache.arrow.stream"

	// transferTimeout is how long a client may take to send a request, and again to receive an answer.
	transferTimeout = 5 * time.Minute

	lingerTimeout = 10 * time.Second
	lingerAbove   = 64 << 10 // net/http discards a smaller body itself
)

// An exchange is one request on its way to an answer.
type exchange struct {
	server   *Server
	w        http.ResponseWriter
	r        *http.Request
	index    *served // while a route of one index is being handled
	label    string  // that index's name, once the caller is known to be allowed to see it
	bodyRead bool
	cleanups []func()
}

// content is an answer that is encoded already. Any other answer is sent as JSON.
type content struct {
	kind string
	data []byte
}

// ServeHTTP answers a request.
func (s *Server) ServeHTTP(w http.ResponseWriter, r *http.Request) { s.mux.ServeHTTP(w, r) }

// handler wraps a route in what every route shares: guards, encoding, the log and the metrics.
func (s *Server) handler(rt route) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		start := time.Now()
		x := &exchange{server: s, w: w, r: r}
		answer, err := x.answer(rt)
		if err != nil && !x.bodyRead && r.ProtoMajor == 1 && (r.ContentLength < 0 || r.ContentLength > lingerAbove) {
			defer x.linger()()
		}
		defer func() {
			for _, f := range x.cleanups {
				f()
			}
		}()
		status, level, attrs := http.StatusOK, slog.LevelDebug, []slog.Attr(nil)
		if err != nil {
			p := problemOf(err)
			status, level, attrs = p.status, slog.LevelInfo, []slog.Attr{slog.String("error", p.Message)}
			if status >= http.StatusInternalServerError {
				level = slog.LevelError
			}
			answer, _ = encode(p) // two strings always encode
		}
		s.metrics.observeRequest(x.label, rt.name, status, time.Since(start))
		x.send(status, answer)
		s.log.LogAttrs(r.Context(), level, "request", append(attrs,
			slog.String("method", r.Method), slog.String("path", r.URL.Path), slog.Int("status", status),
			slog.Duration("took", time.Since(start)), slog.String("from", r.RemoteAddr))...)
	}
}

func (x *exchange) answer(rt route) (_ content, err error) {
	defer func() {
		if v := recover(); v != nil {
			x.server.log.Error("panic", "value", v, "stack", string(debug.Stack()))
			err = fmt.Errorf("internal error: %v", v)
		}
	}()
	if err := x.server.checkBrowser(x.r); err != nil {
		return content{}, err
	}
	if !rt.public {
		if err := x.server.checkToken(x.r); err != nil {
			return content{}, err
		}
	}
	var answer any
	if name := x.r.PathValue("name"); name != "" {
		answer, err = x.onIndex(name, rt)
	} else {
		answer, err = rt.handle(x)
	}
	if err != nil {
		return content{}, err
	}
	return encode(answer)
}

func (x *exchange) onIndex(name string, rt route) (answer any, err error) {
	if err := x.server.authorize(x.r, name); err != nil {
		return nil, err
	}
	if err := x.take(&x.server.gate.requests, 1); err != nil {
		return nil, err
	}
	found := x.server.use(name, func(ix *served) {
		x.index, x.label = ix, name
		if rt.writes {
			if err = x.checkWrite(); err != nil {
				return
			}
		}
		answer, err = rt.handle(x)
	})
	if !found {
		return nil, failf(http.StatusNotFound, "no index is named %.80q: GET /v1/indexes lists them", name)
	}
	return answer, err
}

// linger prepares to refuse a request that is still arriving, and returns what to do once the refusal is written.
// Many clients read nothing until they have sent everything, and would see a reset in place of the reason. So the
// refusal leaves at once, and then the rest of the body is discarded for a while. All of it is best effort.
func (x *exchange) linger() func() {
	control := http.NewResponseController(x.w)
	_ = control.EnableFullDuplex()
	x.w.Header().Set("Connection", "close")
	return func() {
		if control.Flush() == nil && control.SetReadDeadline(time.Now().Add(lingerTimeout)) == nil {
			_, _ = io.Copy(io.Discard, x.r.Body)
		}
	}
}

// later runs f once the answer has been sent.
func (x *exchange) later(f func()) { x.cleanups = append(x.cleanups, f) }

func encode(answer any) (content, error) {
	if c, ok := answer.(content); ok {
		return c, nil
	}
	var out bytes.Buffer
	err := json.NewEncoder(&out).Encode(answer)
	return content{jsonType, out.Bytes()}, err
}

func (x *exchange) send(status int, c content) {
	h := x.w.Header()
	h.Set("Content-Type", c.kind)
	h.Set("Content-Length", strconv.Itoa(len(c.data)))
	h.Set("Cache-Control", "no-store")
	h.Set("X-Content-Type-Options", "nosniff")
	switch status {
	case http.StatusUnauthorized:
		h.Set("WWW-Authenticate", `Bearer realm="rankseek"`)
	case http.StatusTooManyRequests, http.StatusServiceUnavailable:
		h.Set("Retry-After", "1")
	}
	// Neither error can be reported: a writer may have no deadlines, and a failed write means that the client is gone.
	_ = http.NewResponseController(x.w).SetWriteDeadline(time.Now().Add(transferTimeout))
	x.w.WriteHeader(status)
	_, _ = x.w.Write(c.data)
}
