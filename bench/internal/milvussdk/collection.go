package milvussdk

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"time"

	"github.com/milvus-io/milvus-proto/go-api/v2/commonpb"
	"github.com/milvus-io/milvus-sdk-go/v2/client"
	"github.com/milvus-io/milvus-sdk-go/v2/entity"
	"google.golang.org/grpc"

	"github.com/rankseek/rankseek/bench/internal/method"
	"github.com/rankseek/rankseek/internal/milvusconn"
)

const (
	keyField    = "id"
	vectorField = "vector"
	insertBytes = 16 << 20
)

// A collection is a scratch collection with one index. The plain and the paged method share it.
type collection struct {
	client client.Client
	name   string
	data   *method.Data
	kind   indexKind
	info   method.Info
	users  int
}

func connect(ctx context.Context, config milvusconn.Config) (client.Client, error) {
	end, err := config.Endpoint()
	if err != nil {
		return nil, err
	}
	// The SDK retries an unreachable server at length, and takes a failure for success unless ErrorCode is set.
	mend := func(ctx context.Context, name string, request, reply any, conn *grpc.ClientConn, call grpc.UnaryInvoker, options ...grpc.CallOption) error {
		if err := call(ctx, name, request, reply, conn, options...); err != nil {
			return err
		}
		status, _ := reply.(*commonpb.Status)
		if response, ok := reply.(milvusconn.Response); ok {
			status = response.GetStatus()
		}
		if status.GetCode() != 0 && status.GetErrorCode() == commonpb.ErrorCode_Success { //nolint:staticcheck // see above
			status.ErrorCode = commonpb.ErrorCode_UnexpectedError
		}
		return nil
	}
	if err := reach(ctx, config); err != nil {
		return nil, err
	}
	sdk := client.Config{Address: end.Address, APIKey: end.Token, DialOptions: append(end.DialOptions(), grpc.WithUnaryInterceptor(mend))}
	if end.Database != milvusconn.DefaultDatabase {
		sdk.DBName = end.Database
	}
	return client.NewClient(ctx, sdk)
}

// reach fails at once, and in plain words, if the server is not there or refuses the credentials.
func reach(ctx context.Context, config milvusconn.Config) error {
	conn, err := milvusconn.Dial(config)
	if err != nil {
		return err
	}
	defer conn.Close()
	_, err = conn.Now(ctx)
	return err
}

func newCollection(ctx context.Context, config milvusconn.Config, data *method.Data, kind indexKind) (_ *collection, err error) {
	sdk, err := connect(ctx, config)
	if err != nil {
		return nil, err
	}
	// The name is random, so whatever bears it is this run's to remove.
	c := &collection{client: sdk, name: "rankseek_bench_" + rand.Text(), data: data, kind: kind}
	defer func() {
		if err != nil {
			err = errors.Join(fmt.Errorf("loading %s into Milvus: %w", data.Name, err), c.drop())
		}
	}()
	began := time.Now()
	schema := entity.NewSchema().WithName(c.name).WithDescription("scratch data of rankseek bench; safe to drop").
		WithField(entity.NewField().WithName(keyField).WithDataType(entity.FieldTypeInt64).WithIsPrimaryKey(true)).
		WithField(entity.NewField().WithName(vectorField).WithDataType(entity.FieldTypeFloatVector).WithDim(int64(data.Dim)))
	if err := sdk.CreateCollection(ctx, schema, 1); err != nil {
		return nil, err
	}
	if err := c.insert(ctx); err != nil {
		return nil, err
	}
	// Flushed rows are searched through the index asked for, not through Milvus's interim one.
	if err := sdk.Flush(ctx, c.name, false); err != nil {
		return nil, err
	}
	params := kind.build(data.N)
	params["index_type"], params["metric_type"] = kind.name, milvusconn.MetricNames[data.Metric]
	if err := sdk.CreateIndex(ctx, c.name, vectorField, entity.NewGenericIndex(vectorField, entity.IndexType(kind.name), params), false); err != nil {
		return nil, err
	}
	if err := sdk.LoadCollection(ctx, c.name, false); err != nil {
		return nil, err
	}
	c.info = method.Info{BuildTime: time.Since(began), PeakBytes: -1}
	if err := c.awaitRows(ctx); err != nil {
		return nil, err
	}
	version, _ := sdk.GetVersion(ctx) // only a label
	c.info.Settings = fmt.Sprintf("Milvus %s, %s%s, through the Go SDK, on the server's own threads", version, kind.name, kind.settings(data.N))
	return c, nil
}

func (c *collection) insert(ctx context.Context) error {
	dim := c.data.Dim
	step := max(insertBytes/(4*dim+8), 1)
	for from := 0; from < c.data.N; from += step {
		rows := min(step, c.data.N-from)
		keys, vectors := make([]int64, rows), make([][]float32, rows)
		for i := range rows {
			keys[i], vectors[i] = int64(from+i), c.data.F32[(from+i)*dim:][:dim]
		}
		_, err := c.client.Insert(ctx, c.name, "", entity.NewColumnInt64(keyField, keys), entity.NewColumnFloatVector(vectorField, dim, vectors))
		if err != nil {
			return err
		}
	}
	return nil
}

// awaitRows makes one strongly consistent read, so that the timed searches need not wait for anything. It also
// catches an insert that the SDK has repeated.
func (c *collection) awaitRows(ctx context.Context) error {
	result, err := c.client.Query(ctx, c.name, nil, keyField+" >= 0", []string{"count(*)"}, client.WithSearchQueryConsistencyLevel(entity.ClStrong))
	if err != nil {
		return err
	}
	if len(result) == 0 {
		return errors.New("the server did not answer count(*)")
	}
	if count, err := result[0].GetAsInt64(0); err != nil || count != int64(c.data.N) {
		return errors.Join(fmt.Errorf("the server holds %d rows of %d", count, c.data.N), err)
	}
	return nil
}

// drop has a context of its own, since it must also run after an interrupt.
func (c *collection) drop() error {
	defer c.client.Close()
	ctx, cancel := context.WithTimeout(context.Background(), time.Minute)
	defer cancel()
	exists, err := c.client.HasCollection(ctx, c.name)
	if exists {
		err = c.client.DropCollection(ctx, c.name)
	}
	if err != nil {
		return fmt.Errorf("the scratch collection %s may be left in Milvus: %w", c.name, err)
	}
	return nil
}
