package milvusconn

import (
	"errors"
	"strings"

	"github.com/milvus-io/milvus-proto/go-api/v2/commonpb"
)

// The kinds of failure that callers tell apart with [errors.Is].
var (
	ErrUnavailable     = errors.New("cannot reach Milvus")
	ErrUnauthenticated = errors.New("credentials refused by Milvus")
	ErrDenied          = errors.New("access denied by Milvus")
	ErrNoCollection    = errors.New("no such collection")
	ErrNotLoaded       = errors.New("the collection is not loaded")
)

// Values of Status.Code.
const (
	codeNotReady           = 1
	codeUnavailable        = 2
	codeRateLimit          = 8
	codeCollectionNotFound = 100
	codeNotLoaded          = 101
	codeInvalidParameter   = 1100
	codeNotAuthenticated   = 1400
	codeNotPermitted       = 1401
)

// A Refusal is a failure that Milvus reported in the body of a response.
type Refusal struct{ Status *commonpb.Status }

// Check returns a *Refusal unless the status is a success. Some servers set only one of its two codes.
func Check(status *commonpb.Status) error {
	if status.GetCode() == 0 && status.GetErrorCode() == commonpb.ErrorCode_Success { //nolint:staticcheck // see above
		return nil
	}
	return &Refusal{status}
}

func (r *Refusal) Error() string {
	// A parse error quotes the whole expression, which may list thousands of keys.
	reason := strings.Join(strings.Fields(r.Status.GetReason()), " ")
	if len(reason) > 400 {
		reason = strings.ToValidUTF8(reason[:200]+" ... "+reason[len(reason)-200:], "")
	}
	if r.Is(ErrNotLoaded) {
		reason += " (load the collection first)"
	}
	return "Milvus answered: " + reason
}

// Is gives a refusal its kind.
func (r *Refusal) Is(target error) bool {
	code, legacy := r.Status.GetCode(), r.Status.GetErrorCode() //nolint:staticcheck // older servers set nothing else
	switch target {
	case ErrNoCollection:
		return code == codeCollectionNotFound || legacy == commonpb.ErrorCode_CollectionNotExists
	case ErrNotLoaded:
		return code == codeNotLoaded || strings.Contains(r.Status.GetReason(), "not loaded")
	case ErrUnauthenticated:
		return code == codeNotAuthenticated
	case ErrDenied:
		return code == codeNotPermitted || legacy == commonpb.ErrorCode_PermissionDenied
	}
	return false
}

// Untried reports whether the server turned the call away before it could change anything.
func (r *Refusal) Untried() bool {
	code := r.Status.GetCode()
	return code == codeRateLimit || code == codeInvalidParameter ||
		strings.Contains(r.Status.GetReason(), "expr") || // old servers have no code for a bad expression
		r.Is(ErrNoCollection) || r.Is(ErrUnauthenticated) || r.Is(ErrDenied)
}

// passing reports whether a later attempt may succeed.
func passing(err error) bool {
	if refusal, ok := errors.AsType[*Refusal](err); ok {
		code := refusal.Status.GetCode()
		return refusal.Status.GetRetriable() || code == codeNotReady || code == codeUnavailable || code == codeRateLimit
	}
	return errors.Is(err, ErrUnavailable)
}
