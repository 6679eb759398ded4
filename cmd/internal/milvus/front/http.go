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

	"github.com/rankseek/rankseek/cmd/internal/milvus/mirror"
	"github.com/rankseek/rankseek/cmd/internal/milvus/remote"
	"github.com/rankseek/rankseek/cmd/internal/server"
	"github.com/rankseek/rankseek/internal/milvusconn"
)

// Authorize is the HTTP port's guard. The bearer token, or the user and password of basic authentication, goes to
// Milvus, which must admit a search of the whole collection. Except for metrics, the mirror must also be ready.
func (f *Front) Authorize(r *http.Request, index string) error {
	token := ""
	if user, password, ok := r.BasicAuth(); ok {
		token = user + ":" + password
	} else if scheme, rest, _ := strings.Cut(r.Header.Get("Authorization"), " "); strings.EqualFold(scheme, "Bearer") {
		token = strings.TrimSpace(rest)
	}
	err := f.admitHTTP(r.Context(), f.conn.As(f.conn.Credentials(token)), index, r.URL.Path != "/metrics")
	switch {
	case err == nil, errors.Is(err, milvusconn.ErrDenied):
		return err
	case errors.Is(err, milvusconn.ErrUnauthenticated):
		return fmt.Errorf("%w: send a Milvus token, or user:password, as the bearer token", server.ErrUnauthenticated)
	}
	return fmt.Errorf("%w: %w", server.ErrUnavailable, err)
}

func (f *Front) admitHTTP(ctx context.Context, caller *remote.Conn, index string, ready bool) error {
	// A stranger learns nothing, not even which names are served. Some servers lack this call, and admit everyone.
	if err := caller.Read(ctx, "GetVersion", &milvuspb.GetVersionRequest{}, &milvuspb.GetVersionResponse{}); stranger(err) {
		return err
	}
	i := slices.IndexFunc(f.mirrors, func(m *mirror.Mirror) bool { return m.Name() == index })
	if i < 0 {
		return nil // nothing is served under that name, which the server goes on to say
	}
	m := f.mirrors[i]
	field := m.Source().Field
	collection, err := caller.Describe(ctx, index)
	if err == nil && !slices.Contains(collection.Vectors, field) {
		field = collection.AnyField() // the mirror has yet to learn of this collection
	}
	group, err := remote.Marshal(&commonpb.PlaceholderGroup{Placeholders: []*commonpb.PlaceholderValue{{
		Tag: "$0", Type: commonpb.PlaceholderType(field.Type),
		Values: [][]byte{bytes.Repeat([]byte{0x3f}, field.VectorBytes())}, // ordinary numbers in all three types
	}}})
	if err != nil {
		return err
	}
	s := &search{SearchRequest: &milvuspb.SearchRequest{CollectionName: index, PlaceholderGroup: group, Nq: 1}, field: field.Name}
	a, err := f.admit(ctx, caller, s, m)
	if _, refusal := errors.AsType[*milvusconn.Refusal](err); refusal && !stranger(err) && collection.PartitionKey {
		// Under isolation the caller may search, but only a tenant at a time. That is enough to see the metrics.
		if !ready {
			return nil
		}
		return fmt.Errorf("%w: %w", milvusconn.ErrDenied, err)
	}
	if err != nil || !ready {
		return err
	}
	s.limit = maxHits // Milvus cannot answer in its place, so it waits for the mirror
	view, err := f.view(ctx, a, s, m)
	if errors.Is(err, mirror.ErrIrregular) { // this port shows one row for each key, however many repeat
		return nil
	} else if err != nil {
		return err
	}
	return view.Close()
}
