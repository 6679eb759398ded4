package front

import (
	"errors"
	"fmt"
	"regexp"

	"github.com/milvus-io/milvus-proto/go-api/v2/commonpb"
	"github.com/milvus-io/milvus-proto/go-api/v2/milvuspb"

	"github.com/rankseek/rankseek/cmd/internal/milvus/mirror"
	"github.com/rankseek/rankseek/cmd/internal/milvus/remote"
	"github.com/rankseek/rankseek/internal/milvusconn"
)

// A reason says why a search is left to Milvus. It is a metric's label, so it never holds the caller's text.
type reason string

const (
	reasonOption    reason = "option"    // it asks for something that the mirror does not do
	reasonInvalid   reason = "invalid"   // Milvus will say what is wrong with it
	reasonField     reason = "field"     // another field, metric or type of vector
	reasonSize      reason = "size"      // too many hits or bytes
	reasonShallow   reason = "shallow"   // Config.ForwardWithin
	reasonRefused   reason = "refused"   // Milvus refused the caller's probe
	reasonUnready   reason = "unready"   // the mirror is being built or compared
	reasonIrregular reason = "irregular" // too many keys repeat
	reasonMirror    reason = "mirror"    // the mirror failed, or Milvus did when asked for keys or fields
)

// A declined is a reason with the words that the caller is given, if Milvus then refuses the search for its depth.
type declined struct {
	reason
	error
}

func (d declined) Unwrap() error { return d.error }

func (r reason) because(format string, args ...any) error {
	return declined{r, fmt.Errorf(format, args...)}
}

func reasonFor(err error) reason {
	if d, ok := errors.AsType[declined](err); ok {
		return d.reason
	}
	switch {
	case errors.Is(err, mirror.ErrUnready):
		return reasonUnready
	case errors.Is(err, mirror.ErrIrregular):
		return reasonIrregular
	case errors.Is(err, remote.ErrTooLarge):
		return reasonSize
	}
	return reasonMirror
}

// depthRefusal matches what servers say of an offset or a limit past their window.
var depthRefusal = regexp.MustCompile(`(?i)(topk|offset|limit) ?\[\d+\] is invalid|should be in range \[1, \d+\]|result window`)

// explain adds to a refusal for depth why the mirror did not answer. Any other response stays as it is.
func explain(response []byte, why error) []byte {
	status := statusOf(response)
	if milvusconn.Check(status) == nil || !depthRefusal.MatchString(status.GetReason()) {
		return response
	}
	status.Reason += "; rankseek left the search to Milvus because " + why.Error()
	explained, err := remote.Marshal(&milvuspb.SearchResults{Status: status})
	if err != nil {
		return response
	}
	return explained
}

// statusOf decodes only the status of a search's response, which may be large.
func statusOf(response []byte) *commonpb.Status {
	const statusField = 1
	var status commonpb.Status
	if found := remote.Fields(response)[statusField]; len(found) == 0 || remote.Unmarshal(found[0], &status) != nil {
		return nil
	}
	return &status
}

// failure is the response to a search that neither the mirror nor Milvus can answer.
func failure(err error) ([]byte, error) {
	if refusal, ok := errors.AsType[*milvusconn.Refusal](err); ok {
		return remote.Marshal(&milvuspb.SearchResults{Status: refusal.Status})
	}
	const unexpected = 65535
	return remote.Marshal(&milvuspb.SearchResults{Status: &commonpb.Status{
		ErrorCode: commonpb.ErrorCode_UnexpectedError, // the Go SDK reads nothing else
		Code:      unexpected,
		Reason:    "rankseek: " + err.Error(),
	}})
}
