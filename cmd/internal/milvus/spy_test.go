package milvus_test

import (
	"encoding/binary"
	"math"
	"testing"

	"github.com/milvus-io/milvus-proto/go-api/v2/commonpb"
	"github.com/milvus-io/milvus-proto/go-api/v2/milvuspb"
	"github.com/milvus-io/milvus-sdk-go/v2/client"
	"google.golang.org/grpc"
	"google.golang.org/grpc/metadata"

	"github.com/rankseek/rankseek/cmd/internal/milvus"
	"github.com/rankseek/rankseek/cmd/internal/milvus/milvustest"
	"github.com/rankseek/rankseek/cmd/internal/milvus/remote"
	"github.com/rankseek/rankseek/internal/milvusconn"
)

type passer = func([]byte) ([]byte, error)

func through(spy *milvustest.Spy) milvus.Config {
	return milvus.Config{Remote: milvusconn.Config{URI: spy.Address}}
}

// keyScans counts the queries that page through a selection, as opposed to looking up given keys.
func keyScans(t *testing.T, calls []milvustest.Call) (n int) {
	for _, call := range calls {
		if call.Method == "Query" {
			var request milvuspb.QueryRequest
			check(t, remote.Unmarshal(call.Body, &request))
			if remote.Pairs(request.GetQueryParams())["limit"] != "" {
				n++
			}
		}
	}
	return n
}

// request is a search for someQuery at Eventually, as it goes on the wire. The parameters are keys and values in turn.
func (tb *table) request(t *testing.T, parameters ...string) *milvuspb.SearchRequest {
	var vector []byte
	for _, x := range someQuery {
		vector = binary.LittleEndian.AppendUint32(vector, math.Float32bits(x))
	}
	request := &milvuspb.SearchRequest{
		CollectionName: tb.name, DslType: commonpb.DslType_BoolExprV1, Nq: 1, ConsistencyLevel: commonpb.ConsistencyLevel_Eventually,
		PlaceholderGroup: must(remote.Marshal(&commonpb.PlaceholderGroup{Placeholders: []*commonpb.PlaceholderValue{
			{Tag: "$0", Type: commonpb.PlaceholderType_FloatVector, Values: [][]byte{vector}},
		}}))(t),
	}
	parameters = append(parameters, "anns_field", "vector")
	for i := 0; i < len(parameters); i += 2 {
		request.SearchParams = append(request.SearchParams, &commonpb.KeyValuePair{Key: parameters[i], Value: parameters[i+1]})
	}
	return request
}

// A reply is a response with the front's header.
type reply struct {
	*milvuspb.SearchResults
	outcome string
	err     error
}

func service(sdk client.Client) milvuspb.MilvusServiceClient { return sdk.(*client.GrpcClient).Service }

// send makes one call, with no retry.
func (f *running) send(t *testing.T, token string, request *milvuspb.SearchRequest) reply {
	conn := must(milvusconn.Dial(milvusconn.Config{URI: f.uri}))(t)
	defer conn.Close()
	var header metadata.MD
	r := reply{SearchResults: &milvuspb.SearchResults{}}
	ctx := metadata.NewOutgoingContext(t.Context(), conn.Credentials(token))
	if r.err = conn.GRPC.Invoke(ctx, milvusconn.Service+"Search", request, r.SearchResults, grpc.Header(&header), grpc.Trailer(new(metadata.MD))); r.err == nil {
		r.err = milvusconn.Check(r.GetStatus())
	}
	if values := header.Get("rankseek-outcome"); len(values) > 0 {
		r.outcome = values[0]
	}
	return r
}

func (r reply) hits(t *testing.T) []hit {
	t.Helper()
	check(t, r.err)
	var hits []hit
	for i, id := range remote.IDs(r.GetResults().GetIds()) {
		hits = append(hits, hit{id, r.GetResults().GetScores()[i]})
	}
	return hits
}
