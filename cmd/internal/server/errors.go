package server

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"syscall"

	"github.com/rankseek/rankseek/ann"
	"github.com/rankseek/rankseek/cmd/internal/operation"
)

// Errors that [Config.Authorize] can wrap to choose the status of a refusal.
var (
	ErrUnauthenticated = errors.New("credentials are missing or wrong")
	ErrUnavailable     = errors.New("service is unavailable")
)

// statusDropped is what logs and metrics record, as nginx does, when the client left before its
// answer.
const statusDropped = 499

// A problem is an error as the client sees it.
type problem struct {
	Message string  `json:"error" doc:"The cause and the way out."`
	Code    string  `json:"code" doc:"The kind of error, for programs."`
	Query   *ann.ID `json:"query,omitempty" doc:"Which of many queries is at fault."`
	status  int
}

func (p *problem) Error() string { return p.Message }

var codes = map[int]string{
	http.StatusBadRequest:            "invalid",
	http.StatusUnauthorized:          "unauthenticated",
	http.StatusForbidden:             "forbidden",
	http.StatusNotFound:              "not_found",
	http.StatusMethodNotAllowed:      "method_not_allowed",
	http.StatusNotAcceptable:         "not_acceptable",
	http.StatusRequestTimeout:        "stalled",
	http.StatusConflict:              "locked",
	http.StatusGone:                  "snapshot_expired",
	http.StatusRequestEntityTooLarge: "too_large",
	http.StatusUnsupportedMediaType:  "unsupported_media_type",
	http.StatusTooManyRequests:       "busy",
	statusDropped:                    "dropped",
	http.StatusInternalServerError:   "internal",
	http.StatusServiceUnavailable:    "unavailable",
	http.StatusInsufficientStorage:   "disk_full",
}

func failf(status int, format string, args ...any) *problem {
	return &problem{Message: fmt.Sprintf(format, args...), Code: codes[status], status: status}
}

func badf(format string, args ...any) error { return failf(http.StatusBadRequest, format, args...) }

// A queryError is an error of one of many queries.
type queryError struct {
	error
	label ann.ID
}

func (e queryError) Unwrap() error { return e.error }

// ofQuery marks an error, if there is one, as a query's.
func ofQuery(label ann.ID, err error) error {
	if err == nil {
		return nil
	}
	return queryError{err, label}
}

// blameQuery also says so in the message.
func blameQuery(label ann.ID, err error) error {
	return ofQuery(label, fmt.Errorf("query %s: %w", operation.AppendID(nil, label, false), err))
}

// finerCodes tell apart the errors that share a status.
var finerCodes = []struct {
	kind error
	code string
}{
	{ann.ErrDamaged, "damaged"},
	{ann.ErrVersion, "newer_format"},
	{ann.ErrExists, "exists"},
	{ann.ErrReplaced, "replaced"},
}

// ErrorJSON returns an error as the server would answer with it.
func ErrorJSON(err error) []byte {
	encoded, _ := json.Marshal(problemOf(err)) // texts and an id always encode
	return encoded
}

func isProblem(err error) bool { return errors.As(err, new(*problem)) }

// problemOf gives an error its status and code, and keeps its whole text.
func problemOf(err error) *problem {
	status := http.StatusInternalServerError
	var known *problem
	switch {
	case errors.As(err, &known):
		status = known.status
	case errors.Is(err, ann.ErrInvalid):
		status = http.StatusBadRequest
	case errors.Is(err, ann.ErrNotFound), errors.Is(err, ann.ErrNotIndex):
		status = http.StatusNotFound
	case errors.Is(err, ann.ErrLocked), errors.Is(err, ann.ErrExists), errors.Is(err, ann.ErrReplaced):
		status = http.StatusConflict
	case errors.Is(err, ErrUnauthenticated):
		status = http.StatusUnauthorized
	case errors.Is(err, ErrUnavailable), errors.Is(err, ann.ErrClosed):
		status = http.StatusServiceUnavailable
	case errors.Is(err, syscall.ENOSPC):
		status = http.StatusInsufficientStorage
	case errors.Is(err, context.Canceled):
		status = statusDropped
	}
	p := failf(status, "%v", err)
	for _, finer := range slices.Backward(finerCodes) { // so that the first wins
		if errors.Is(err, finer.kind) {
			p.Code = finer.code
		}
	}
	if p.Code == "replaced" {
		p.Message += ". " + wayToReload
	}
	if query := (queryError{}); errors.As(err, &query) {
		p.Query = &query.label
	}
	return p
}
