package server

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"syscall"

	"github.com/rankseek/rankseek/ann"
)

// Errors that [Config.Authorize] can wrap to choose the status of a refusal.
var (
	ErrUnauthenticated = errors.New("credentials are missing or wrong")
	ErrUnavailable     = errors.New("service is unavailable")
)

// statusDropped is what logs and metrics record, as nginx does, when the client left before its answer.
const statusDropped = 499

// A problem is an error as the client sees it.
type problem struct {
	Message string `json:"error" doc:"The cause and the way out."`
	Code    string `json:"code" doc:"The kind of error, for programs."`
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
	case errors.Is(err, ann.ErrNotFound):
		status = http.StatusNotFound
	case errors.Is(err, ann.ErrLocked):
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
	if errors.Is(err, ann.ErrDamaged) {
		p.Code = "damaged"
	}
	return p
}
