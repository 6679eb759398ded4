package front

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strings"

	"github.com/milvus-io/milvus-proto/go-api/v2/commonpb"
	"github.com/milvus-io/milvus-proto/go-api/v2/milvuspb"
	"google.golang.org/grpc/metadata"

	"github.com/rankseek/rankseek/cmd/internal/milvus/mirror"
	"github.com/rankseek/rankseek/cmd/internal/milvus/remote"
	"github.com/rankseek/rankseek/cmd/internal/server"
	"github.com/rankseek/rankseek/internal/milvusconn"
)

// probe lets Milvus decide whether a caller may search. It makes a real search with the caller's credentials, on the
// same collection, partitions and fields, but of at most one row, which costs Milvus a few milliseconds. Only success admits
// the caller, and nothing is remembered, so a revoked grant counts at once.
func (f *Front) probe(ctx context.Context, md metadata.MD, like *milvuspb.SearchRequest, source remote.Source) (*milvuspb.SearchResults, error) {
	vector := bytes.Repeat([]byte{0x3f}, source.Field.VectorBytes()) // ordinary numbers in all three types
	group, err := remote.Marshal(&commonpb.PlaceholderGroup{Placeholders: []*commonpb.PlaceholderValue{{
		Tag: "$0", Type: commonpb.PlaceholderType(source.Field.Type), Values: [][]byte{vector},
	}}})
	if err != nil {
		return nil, err
	}
	var response milvuspb.SearchResults
	return &response, f.conn.CallAs(ctx, md, "Search", &milvuspb.SearchRequest{
		DbName:             like.GetDbName(),
		CollectionName:     like.GetCollectionName(),
		PartitionNames:     like.GetPartitionNames(),
		OutputFields:       like.GetOutputFields(),
		Dsl:                source.Key.Cheapest(),
		DslType:            commonpb.DslType_BoolExprV1,
		PlaceholderGroup:   group,
		Nq:                 1,
		ConsistencyLevel:   commonpb.ConsistencyLevel_Eventually,
		GuaranteeTimestamp: 1,
		SearchParams: []*commonpb.KeyValuePair{
			{Key: "anns_field", Value: source.Field.Name},
			{Key: "metric_type", Value: milvusconn.MetricNames[source.Metric]},
			{Key: "topk", Value: "1"},
			{Key: "round_decimal", Value: "-1"},
			{Key: "params", Value: "{}"},
		},
	}, &response)
}

// An admission is a probe under way.
type admission struct {
	done     chan struct{}
	response *milvuspb.SearchResults
	err      error
}

// admitMeanwhile starts a probe, so that the mirror can work while Milvus decides. A refusal calls stop.
func (f *Front) admitMeanwhile(ctx context.Context, stop func(), c *call, s *search, source remote.Source) *admission {
	a := &admission{done: make(chan struct{})}
	go func() {
		defer close(a.done)
		if a.response, a.err = f.probe(ctx, c.md, s.SearchRequest, source); a.err != nil {
			stop()
		}
	}()
	return a
}

// wait returns nil only if Milvus has admitted the caller.
func (a *admission) wait() error {
	<-a.done
	if a.err == nil || errors.Is(a.err, milvusconn.ErrUnavailable) {
		return a.err
	}
	return reasonRefused
}

// rowSecurity reports whether Milvus may show different rows to different callers, which one mirror cannot.
func rowSecurity(collection remote.Collection) bool {
	for key, value := range collection.Properties {
		if slices.Contains(strings.FieldsFunc(key, func(r rune) bool { return r == '.' || r == '_' }), "rls") && !strings.EqualFold(value, "false") {
			return true
		}
	}
	return false
}

// Authorize is the HTTP port's guard. The bearer token, or the user and password of basic authentication, goes to
// Milvus. Except for metrics, it also waits until the mirror holds every acknowledged write.
func (f *Front) Authorize(r *http.Request, index string) error {
	token := ""
	if user, password, ok := r.BasicAuth(); ok {
		token = user + ":" + password
	} else if scheme, rest, _ := strings.Cut(r.Header.Get("Authorization"), " "); strings.EqualFold(scheme, "Bearer") {
		token = strings.TrimSpace(rest)
	}
	err := f.admit(r.Context(), f.conn.Credentials(token), index, r.URL.Path != "/metrics")
	switch {
	case err == nil, errors.Is(err, milvusconn.ErrDenied):
		return err
	case errors.Is(err, errStranger):
		return fmt.Errorf("%w: send a Milvus token, or user:password, as the bearer token", server.ErrUnauthenticated)
	}
	return fmt.Errorf("%w: %w", server.ErrUnavailable, err)
}

var errStranger = errors.New("the caller is not signed in")

func (f *Front) admit(ctx context.Context, md metadata.MD, index string, catchUp bool) error {
	if err := f.signIn(ctx, md); err != nil {
		return err
	}
	i := slices.IndexFunc(f.mirrors, func(m *mirror.Mirror) bool { return m.Name() == index })
	if i < 0 {
		return nil // nothing is served under that name, which the server goes on to say
	}
	collection, err := f.conn.Describe(ctx, index)
	if err != nil {
		return err
	}
	if rowSecurity(collection) {
		return fmt.Errorf("%w: the collection has row-level security", milvusconn.ErrDenied)
	}
	source := f.mirrors[i].Source()
	if catchUp || source.Name == "" {
		view, err := f.mirrors[i].View(ctx, collection)
		if err != nil {
			return err
		}
		defer view.Close()
		source = view.Source
	}
	_, err = f.probe(ctx, md, &milvuspb.SearchRequest{CollectionName: index}, source)
	return err
}

// signIn fails if Milvus does not know the caller, or cannot be asked. Success grants nothing.
func (f *Front) signIn(ctx context.Context, md metadata.MD) error {
	err := f.conn.CallAs(ctx, md, "GetVersion", &milvuspb.GetVersionRequest{}, &milvuspb.GetVersionResponse{})
	switch {
	case errors.Is(err, milvusconn.ErrUnauthenticated):
		return errStranger
	case errors.Is(err, milvusconn.ErrUnavailable):
		return err
	}
	return nil
}
