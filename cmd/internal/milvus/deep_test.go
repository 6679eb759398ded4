package milvus_test

import (
	"context"
	"flag"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"sync"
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

var (
	dataFile = flag.String("data", "", "an ann-benchmarks file, for the benchmarks")
	dataRows = flag.Int("rows", 0, "use only that many of its rows")
	report   = flag.String("report", "", "the directory for the report of BenchmarkCommand")
)

// A duel is standalone Milvus with a FLAT index, and `rankseek milvus serve` in front of it. Both run with their default
// threads, and Milvus with authorisation on. Each row has a field `lot`, a random permutation of the keys.
type duel struct {
	metric        lift.Metric
	rows, queries [][]float32
	lots          []int64
	direct        client.Client
	front         *running
}

// BenchmarkDeepPage times a page of ten through the Go SDK. Milvus and the front take turns of ten queries, and the
// medians are reported. One answer of each case is checked against the oracle and against Milvus.
func BenchmarkDeepPage(b *testing.B) {
	d := newDuel(b)
	n := len(d.rows)
	for _, c := range []struct {
		name   string
		offset int
		share  float64 // that a new filter on each request keeps
		fields []string
		writes bool
	}{
		{name: "quiet", offset: 16000},
		{name: "quiet,offset=half", offset: n / 2},
		{name: "quiet,fields", offset: 16000, fields: []string{"lot"}},
		{name: "keep=1%", offset: 16000, share: 0.01},
		{name: "keep=1%,offset=half", offset: n / 200, share: 0.01},
		{name: "keep=50%", offset: 16000, share: 0.5},
		{name: "keep=99%", offset: 16000, share: 0.99},
		{name: "upserts", offset: 16000, writes: true},
	} {
		b.Run(c.name, func(b *testing.B) {
			var milvus, front []float64
			// A filter keeps the lots from the query's number on.
			kept := int64(c.share * float64(n))
			first := func(query int) int64 { return int64(query) % (int64(n) - kept) }
			page := func(through client.Client, query int, times *[]float64) []hit {
				a := ask{offset: c.offset, fields: c.fields}
				if kept > 0 {
					a.expr = fmt.Sprintf("lot >= %d and lot < %d", first(query), first(query)+kept)
				}
				if through == d.direct && c.offset > 16000 {
					return nil
				}
				return d.page(b, through, a, query, times)
			}
			const checked = 900 // also the warm-up
			d.verify(b, checked, c.offset, page(d.front, checked, &front), page(d.direct, checked, &milvus), func(row int) bool {
				return kept == 0 || d.lots[row] >= first(checked) && d.lots[row] < first(checked)+kept
			})
			if milvus, front = nil, nil; c.writes {
				defer d.write(b)()
			}
			for turn := 0; b.Loop(); turn++ {
				for i := range 10 {
					page(d.direct, 10*turn+i, &milvus)
				}
				for i := range 10 {
					page(d.front, 10*turn+i, &front)
				}
			}
			b.ReportMetric(0, "ns/op")
			b.ReportMetric(quantile(front, 0.5), "ms-front")
			b.ReportMetric(quantile(front, 0.95), "ms-front-p95")
			if len(milvus) > 0 {
				b.ReportMetric(quantile(milvus, 0.5), "ms-flat")
				b.ReportMetric(quantile(milvus, 0.5)/quantile(front, 0.5), "flat/front")
			}
		})
	}
	d.front.forwardedNothing(b, milvustest.Standalone.Token)
}

// BenchmarkCommand runs `rankseek bench --milvus` against the standalone server, with the arguments after the flags.
func BenchmarkCommand(b *testing.B) {
	if *dataFile == "" || *report == "" {
		b.Skip("needs -data and -report: run `make bench-milvus-sdk DATA=set.hdf5`")
	}
	server := milvustest.Standalone.Start(b)
	cmd := command(b, append([]string{"bench", *dataFile, "--milvus", server.Address, "--out", *report, "--force"}, flag.Args()...)...)
	cmd.Env, cmd.Stdout, cmd.Stderr = append(cmd.Env, "MILVUS_TOKEN="+server.Token), os.Stdout, os.Stderr
	check(b, cmd.Run())
}

func quantile(times []float64, p float64) float64 {
	return slices.Sorted(slices.Values(times))[int(p*float64(len(times)))]
}

func newDuel(b *testing.B) *duel {
	if *dataFile == "" {
		b.Skip("needs -data: run `make bench-milvus DATA=set.hdf5`")
	}
	flat, info, err := loader.ReadMatrix(*dataFile, loader.Options{}, *dataRows)
	check(b, err)
	tests, _, err := loader.ReadMatrix(*dataFile, loader.Options{Queries: true}, 1000)
	check(b, err)
	server := milvustest.Standalone.Start(b)
	d := &duel{
		metric: must(lift.ParseMetric(info.Metric))(b), direct: dial(b, server.Address, server.Token, ""),
		rows: slices.Collect(slices.Chunk(flat, info.Dim)), queries: slices.Collect(slices.Chunk(tests, info.Dim)),
	}
	for _, lot := range rand.New(rand.NewPCG(1, 1)).Perm(len(d.rows)) {
		d.lots = append(d.lots, int64(lot))
	}
	d.load(b)
	dir, began := b.TempDir(), time.Now()
	d.front = serveCommand(b, server, "--collection", "deep", "--dir", dir, "--reconcile", "0")
	d.front.Client = dial(b, d.front.uri, server.Token, "")
	fmt.Printf("%d rows mirrored in %v\n", len(d.rows), time.Since(began).Round(100*time.Millisecond))
	// Milvus holds its rows in memory. This puts the mirror's there too, in case the system has paged them out.
	for _, file := range must(filepath.Glob(filepath.Join(dir, "deep", "*")))(b) {
		must(os.ReadFile(file))(b)
	}
	return d
}

func (d *duel) milvusMetric() entity.MetricType {
	return entity.MetricType(milvusconn.MetricNames[d.metric])
}

func (d *duel) columns(from, to int) []entity.Column {
	ids := make([]int64, to-from)
	for i := range ids {
		ids[i] = int64(from + i)
	}
	return []entity.Column{
		entity.NewColumnInt64("id", ids), entity.NewColumnInt64("lot", d.lots[from:to]),
		entity.NewColumnFloatVector("vector", len(d.rows[0]), d.rows[from:to]),
	}
}

func (d *duel) load(b *testing.B) {
	ctx, dim := b.Context(), len(d.rows[0])
	check(b, d.direct.CreateCollection(ctx, entity.NewSchema().WithName("deep").
		WithField(entity.NewField().WithName("id").WithIsPrimaryKey(true).WithDataType(entity.FieldTypeInt64)).
		WithField(entity.NewField().WithName("lot").WithDataType(entity.FieldTypeInt64)).
		WithField(entity.NewField().WithName("vector").WithDataType(entity.FieldTypeFloatVector).WithDim(int64(dim))), 1))
	b.Cleanup(func() { check(b, d.direct.DropCollection(context.Background(), "deep")) })
	for from, step := 0, 4<<20/dim; from < len(d.rows); from += step {
		must(d.direct.Insert(ctx, "deep", "", d.columns(from, min(from+step, len(d.rows)))...))(b)
	}
	check(b, d.direct.Flush(ctx, "deep", false))
	check(b, d.direct.CreateIndex(ctx, "deep", "vector", must(entity.NewIndexFlat(d.milvusMetric()))(b), false))
	check(b, d.direct.LoadCollection(ctx, "deep", false))
}

func (d *duel) page(b *testing.B, through client.Client, a ask, query int, times *[]float64) []hit {
	a.limit, a.eventually = 10, true // Milvus at its quickest
	began := time.Now()
	hits := (&table{name: "deep", metric: d.milvusMetric()}).search(b, through, a, d.queries[query%len(d.queries)])
	*times = append(*times, time.Since(began).Seconds()*1000)
	return hits
}

func (d *duel) verify(b *testing.B, query, offset int, ours, theirs []hit, keep func(row int) bool) {
	order := oracle.Sort(d.metric.String(), d.queries[query%len(d.queries)], d.rows)
	order = slices.DeleteFunc(order, func(r oracle.Hit[int64]) bool { return !keep(int(r.ID)) })
	order = order[min(offset, len(order)):min(offset+10, len(order))]
	if len(ours) != len(order) || offset <= 16000 && len(theirs) != len(order) {
		b.Fatalf("%d hits, and %d from Milvus, want %d", len(ours), len(theirs), len(order))
	}
	for i, want := range order {
		if ours[i].ID != ann.IntID(want.ID) {
			b.Fatalf("offset %d: got %v, want key %v", offset+i, ours[i], want.ID)
		}
		if theirs != nil && math.Abs(float64(ours[i].Score-theirs[i].Score)) > 1e-5*math.Abs(float64(theirs[i].Score)) {
			b.Fatalf("offset %d: got %v, and Milvus has %v", offset+i, ours[i], theirs[i])
		}
	}
}

// write upserts a random row through the front every 10 ms, each with the vector of another, until it is stopped.
func (d *duel) write(b *testing.B) (stop func()) {
	var writers sync.WaitGroup
	var times []float64
	var mu sync.Mutex
	ctx, cancel := context.WithCancel(b.Context())
	rng, began, ticks := rand.New(rand.NewPCG(2, 2)), time.Now(), time.Tick(10*time.Millisecond)
	writers.Go(func() {
		for sent := 0; ctx.Err() == nil; <-ticks {
			for ; sent < int(time.Since(began)/(10*time.Millisecond)); sent++ { // a missed tick is made up for
				key, other := rng.IntN(len(d.rows)), rng.IntN(len(d.rows))
				writers.Go(func() {
					sentAt := time.Now()
					if _, err := d.front.Upsert(b.Context(), "deep", "", append(d.columns(key, key+1)[:2], d.columns(other, other+1)[2])...); err != nil {
						b.Error(err)
					}
					mu.Lock()
					defer mu.Unlock()
					times = append(times, time.Since(sentAt).Seconds()*1000)
				})
			}
		}
	})
	time.Sleep(2 * time.Second) // until read-backs run too
	return func() {
		cancel()
		writers.Wait()
		b.ReportMetric(float64(len(times))/time.Since(began).Seconds(), "upserts/s")
		b.ReportMetric(quantile(times, 0.5), "ms-upsert")
	}
}
