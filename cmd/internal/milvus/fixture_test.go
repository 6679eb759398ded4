package milvus_test

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"slices"
	"strconv"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/milvus-io/milvus-sdk-go/v2/client"
	"github.com/milvus-io/milvus-sdk-go/v2/entity"

	"github.com/rankseek/rankseek/ann"
	"github.com/rankseek/rankseek/cmd/internal/milvus/milvustest"
	"github.com/rankseek/rankseek/internal/milvusconn"
	"github.com/rankseek/rankseek/internal/oracle"
)

func TestMain(m *testing.M) {
	status := milvustest.Main(m)
	removeBinary()
	os.Exit(status)
}

func must[T any](value T, err error) func(testing.TB) T {
	return func(t testing.TB) T {
		t.Helper()
		check(t, err)
		return value
	}
}

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// onServers runs a test on the standalone server and on Milvus Lite.
func onServers(t *testing.T, test func(*testing.T, *milvustest.Server)) {
	t.Parallel()
	for _, server := range []*milvustest.Server{milvustest.Standalone, milvustest.Lite} {
		t.Run(server.Name, func(t *testing.T) {
			t.Parallel()
			test(t, server.Start(t))
		})
	}
}

func dial(t testing.TB, address, token, database string) client.Client {
	t.Helper()
	// Milvus Lite hangs up on the SDK's default pings.
	sdk := must(client.NewClient(t.Context(), client.Config{Address: address, APIKey: token, DBName: database, DialOptions: milvusconn.Endpoint{}.DialOptions()}))(t)
	t.Cleanup(func() { sdk.Close() })
	return sdk
}

const dim = 8

type row struct {
	id        ann.ID
	vector    []float32
	tag       int64
	partition string
}

// A table is a collection with fields id, vector and tag, and a model of what it should hold.
type table struct {
	server     *milvustest.Server
	name       string
	database   string
	metric     entity.MetricType
	stringKeys bool
	autoID     bool
	keyedByTag bool // tag is the partition key
	partitions []string
	sealed     entity.Index // if set, the rows are flushed and loaded under this index

	admin client.Client // straight to Milvus
	rows  map[ann.ID]row
}

var tables atomic.Int64

// create makes the collection with a FLAT index, and fills it.
func (tb table) create(t testing.TB, rows []row) *table {
	t.Helper()
	ctx := t.Context()
	if tb.name == "" {
		tb.name = fmt.Sprint("table", tables.Add(1))
	}
	if tb.metric == "" {
		tb.metric = entity.L2
	}
	tb.admin, tb.rows = dial(t, tb.server.Address, tb.server.Token, tb.database), map[ann.ID]row{}
	key := entity.NewField().WithName("id").WithIsPrimaryKey(true).WithIsAutoID(tb.autoID).WithDataType(entity.FieldTypeInt64)
	if tb.stringKeys {
		key.WithDataType(entity.FieldTypeVarChar).WithMaxLength(64)
	}
	check(t, tb.admin.CreateCollection(ctx, entity.NewSchema().WithName(tb.name).WithField(key).
		WithField(entity.NewField().WithName("vector").WithDataType(entity.FieldTypeFloatVector).WithDim(dim)).
		WithField(entity.NewField().WithName("tag").WithDataType(entity.FieldTypeInt64).WithIsPartitionKey(tb.keyedByTag)), 1))
	t.Cleanup(func() { _ = tb.admin.DropCollection(context.Background(), tb.name) }) // a test may have dropped it
	for _, partition := range tb.partitions {
		check(t, tb.admin.CreatePartition(ctx, tb.name, partition))
	}
	index := entity.Index(must(entity.NewIndexFlat(tb.metric))(t))
	if tb.sealed != nil {
		tb.insert(t, tb.admin, rows...)
		check(t, tb.admin.Flush(ctx, tb.name, false))
		index, rows = tb.sealed, nil
	}
	check(t, tb.admin.CreateIndex(ctx, tb.name, "vector", index, false))
	check(t, tb.admin.LoadCollection(ctx, tb.name, false))
	tb.insert(t, tb.admin, rows...)
	return &tb
}

func (tb *table) columns(rows []row) []entity.Column {
	var ints, tags []int64
	var texts []string
	var vectors [][]float32
	for _, r := range rows {
		ints, texts, tags, vectors = append(ints, r.id.Int()), append(texts, r.id.String()), append(tags, r.tag), append(vectors, r.vector)
	}
	columns := []entity.Column{entity.NewColumnFloatVector("vector", dim, vectors), entity.NewColumnInt64("tag", tags)}
	switch {
	case tb.stringKeys:
		return append(columns, entity.NewColumnVarChar("id", texts))
	case !tb.autoID:
		return append(columns, entity.NewColumnInt64("id", ints))
	}
	return columns
}

func (tb *table) insert(t testing.TB, through client.Client, rows ...row) {
	t.Helper()
	for _, partition := range append([]string{""}, tb.partitions...) {
		part := slices.DeleteFunc(slices.Clone(rows), func(r row) bool { return r.partition != partition })
		if len(part) == 0 {
			continue
		}
		for i, id := range idsOf(must(through.Insert(t.Context(), tb.name, partition, tb.columns(part)...))(t)) {
			part[i].id = id
			tb.rows[id] = part[i]
		}
	}
}

func (tb *table) upsert(t testing.TB, through client.Client, rows ...row) {
	t.Helper()
	must(through.Upsert(t.Context(), tb.name, "", tb.columns(rows)...))(t)
	for _, r := range rows {
		tb.rows[r.id] = r
	}
}

func (tb *table) remove(t testing.TB, through client.Client, expr string, matches func(row) bool) {
	t.Helper()
	check(t, through.Delete(t.Context(), tb.name, "", expr))
	before := len(tb.rows)
	for id, r := range tb.rows {
		if matches(r) {
			delete(tb.rows, id)
		}
	}
	if len(tb.rows) == before {
		t.Fatalf("%s matches nothing in the model", expr)
	}
}

func idsOf(column entity.Column) []ann.ID {
	var ids []ann.ID
	switch column := column.(type) {
	case *entity.ColumnInt64:
		for _, id := range column.Data() {
			ids = append(ids, ann.IntID(id))
		}
	case *entity.ColumnVarChar:
		for _, id := range column.Data() {
			ids = append(ids, ann.StringID(id))
		}
	}
	return ids
}

func randomVector(rng *rand.Rand) []float32 {
	vector := make([]float32, dim)
	for i := range vector {
		vector[i] = float32(rng.NormFloat64())
	}
	return vector
}

// randomRows returns rows with the keys from first on, in no order.
func randomRows(seed uint64, first, n int) []row {
	rng := rand.New(rand.NewPCG(seed, 1))
	rows := make([]row, n)
	for i, k := range rng.Perm(n) {
		rows[i] = row{id: ann.IntID(int64(first + k)), vector: randomVector(rng), tag: int64(rng.IntN(10))}
	}
	return rows
}

// withStringKeys gives the rows keys that an expression has to escape.
func withStringKeys(rows []row) []row {
	shapes := []string{`%d`, `"%d`, `%d\`, `\"%d"]`, `'%d' or id != "`, "é😀\t%d\n", `%d\n%%`}
	for i := range rows {
		k := int(rows[i].id.Int())
		rows[i].id = ann.StringID(fmt.Sprintf(shapes[k%len(shapes)], k))
	}
	return rows
}

type hit struct {
	ID    ann.ID  `json:"id"`
	Score float32 `json:"score"`
}

// order is the oracle's order of the rows that keep accepts, with scores as Milvus reports them.
func (tb *table) order(query []float32, keep func(row) bool) []hit {
	var ids []ann.ID
	for id, r := range tb.rows {
		if keep == nil || keep(r) {
			ids = append(ids, id)
		}
	}
	slices.SortFunc(ids, ann.ID.Compare)
	vectors := make([][]float32, len(ids))
	for i, id := range ids {
		vectors[i] = tb.rows[id].vector
	}
	hits := make([]hit, len(ids))
	for i, found := range oracle.Sort(strings.ToLower(string(tb.metric)), query, vectors) {
		score := map[entity.MetricType]float64{entity.L2: found.Score * found.Score, entity.COSINE: 1 - found.Score, entity.IP: found.Score}
		hits[i] = hit{ids[found.ID], float32(score[tb.metric])}
	}
	return hits
}

func window(hits []hit, offset, limit int) []hit {
	return hits[min(offset, len(hits)):min(offset+limit, len(hits))]
}

func sameHits(t testing.TB, what string, got, want []hit) {
	t.Helper()
	for i := range min(len(got), len(want)) {
		if got[i] != want[i] {
			t.Fatalf("%s: hit %d is %s, want %s", what, i, got[i], want[i])
		}
	}
	if len(got) != len(want) {
		t.Fatalf("%s: %d hits, want %d", what, len(got), len(want))
	}
}

// closeScores allows for Milvus's float32 sums.
func closeScores(t testing.TB, what string, got, want []hit) {
	t.Helper()
	if len(got) != len(want) || len(got) == 0 {
		t.Fatalf("%s: %d hits, and Milvus has %d", what, len(got), len(want))
	}
	for i := range got {
		if a, b := float64(got[i].Score), float64(want[i].Score); math.Abs(a-b) > 4e-6*max(1, math.Abs(b)) {
			t.Fatalf("%s: hit %d is %s, and Milvus has %s", what, i, got[i], want[i])
		}
	}
}

func (h hit) String() string { return fmt.Sprintf("%s at %v", strconv.Quote(h.ID.String()), h.Score) }
