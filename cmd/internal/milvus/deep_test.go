package milvus_test

import (
	"context"
	"flag"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"github.com/milvus-io/milvus-sdk-go/v2/client"
	"github.com/milvus-io/milvus-sdk-go/v2/entity"

	"github.com/rankseek/rankseek/ann"
	"github.com/rankseek/rankseek/cmd/internal/milvus/milvustest"
	"github.com/rankseek/rankseek/internal/milvusconn"
	"github.com/rankseek/rankseek/internal/oracle"
	"github.com/rankseek/rankseek/lift"
	"github.com/rankseek/rankseek/loader"
)

var dataFile = flag.String("data", "", "an ann-benchmarks file of over 500,010 rows, for BenchmarkDeepPage")

// BenchmarkDeepPage times a page of ten through the Go SDK: from standalone Milvus with a FLAT index at offset 16,000,
// and from `rankseek milvus serve` in front of it at 16,000 and at 500,000. The three take turns on each query, and
// the medians are reported. Both servers run with their default threads, and Milvus with authorisation on.
func BenchmarkDeepPage(b *testing.B) {
	if *dataFile == "" {
		b.Skip("needs -data: run `make bench-milvus DATA=set.hdf5`")
	}
	flat, info, err := loader.ReadMatrix(*dataFile, loader.Options{}, 0)
	check(b, err)
	tests, _, err := loader.ReadMatrix(*dataFile, loader.Options{Queries: true}, 1000)
	check(b, err)
	rows, queries := slices.Collect(slices.Chunk(flat, info.Dim)), slices.Collect(slices.Chunk(tests, info.Dim))
	if len(rows) < 500010 {
		b.Fatalf("%s has only %d rows", *dataFile, len(rows))
	}
	metric := must(lift.ParseMetric(info.Metric))(b)
	server := milvustest.Standalone.Start(b)
	direct := dial(b, server.Address, server.Token, "")
	loadFlat(b, direct, "deep", rows, entity.MetricType(milvusconn.MetricNames[metric]))
	dir := b.TempDir()
	front := serveCommand(b, server, "--collection", "deep", "--dir", dir, "--reconcile", "0")
	front.Client = dial(b, front.uri, server.Token, "")

	page := func(through client.Client, query []float32, offset int) ([]hit, time.Duration) {
		began := time.Now()
		results := must(through.Search(b.Context(), "deep", nil, "", nil, []entity.Vector{entity.FloatVector(query)}, "vector",
			entity.MetricType(milvusconn.MetricNames[metric]), 10, params{}, client.WithOffset(int64(offset)),
			client.WithSearchQueryConsistencyLevel(entity.ClEventually)))(b) // Milvus at its quickest
		return hitsOf(results[0]), time.Since(began)
	}
	for _, query := range queries[len(queries)-3:] { // also the warm-up
		order := oracle.Sort(metric.String(), query, rows)
		theirs, _ := page(direct, query, 16000)
		for _, offset := range []int{500000, 16000} {
			ours, _ := page(front, query, offset)
			for i := range 10 {
				if want := ann.IntID(order[offset+i].ID); ours[i].ID != want {
					b.Fatalf("offset %d: got %v, want key %v", offset+i, ours[i], want)
				}
				if offset == 16000 && math.Abs(float64(ours[i].Score-theirs[i].Score)) > 1e-5*math.Abs(float64(theirs[i].Score)) {
					b.Fatalf("offset %d: got %v, and Milvus has %v", offset+i, ours[i], theirs[i])
				}
			}
		}
	}

	fmt.Println("loaded and checked; timing")
	// Milvus holds its rows in memory. This puts the mirror's there too, in case the system has paged them out.
	for _, file := range must(filepath.Glob(filepath.Join(dir, "deep", "*")))(b) {
		must(os.ReadFile(file))(b)
	}
	var milvus, near, deep []float64
	for i := 0; b.Loop(); i++ {
		measure := func(times *[]float64, through client.Client, offset int) {
			_, took := page(through, queries[i%len(queries)], offset)
			*times = append(*times, took.Seconds()*1000)
		}
		measure(&milvus, direct, 16000)
		measure(&near, front, 16000)
		measure(&deep, front, 500000)
	}
	front.forwardedNothing(b, server.Token)
	median := func(times []float64) float64 { return slices.Sorted(slices.Values(times))[len(times)/2] }
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(median(milvus), "ms-flat@16k")
	b.ReportMetric(median(near), "ms-front@16k")
	b.ReportMetric(median(deep), "ms-front@500k")
	b.ReportMetric(median(milvus)/median(near), "flat/front@16k")
	b.ReportMetric(median(deep)/median(near), "front@500k/front@16k")
}

func loadFlat(b *testing.B, sdk client.Client, name string, rows [][]float32, metric entity.MetricType) {
	ctx, dim := b.Context(), len(rows[0])
	check(b, sdk.CreateCollection(ctx, entity.NewSchema().WithName(name).
		WithField(entity.NewField().WithName("id").WithIsPrimaryKey(true).WithDataType(entity.FieldTypeInt64)).
		WithField(entity.NewField().WithName("vector").WithDataType(entity.FieldTypeFloatVector).WithDim(int64(dim))), 1))
	b.Cleanup(func() { check(b, sdk.DropCollection(context.Background(), name)) })
	next := int64(0)
	for part := range slices.Chunk(rows, 4<<20/dim) {
		ids := make([]int64, len(part))
		for i := range ids {
			ids[i] = next
			next++
		}
		must(sdk.Insert(ctx, name, "", entity.NewColumnInt64("id", ids), entity.NewColumnFloatVector("vector", dim, part)))(b)
	}
	check(b, sdk.Flush(ctx, name, false))
	check(b, sdk.CreateIndex(ctx, name, "vector", must(entity.NewIndexFlat(metric))(b), false))
	check(b, sdk.LoadCollection(ctx, name, false))
}
