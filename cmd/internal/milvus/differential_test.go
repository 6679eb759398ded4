package milvus_test

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/milvus-io/milvus-sdk-go/v2/client"
	"github.com/milvus-io/milvus-sdk-go/v2/entity"

	"github.com/rankseek/rankseek/cmd/internal/milvus"
	"github.com/rankseek/rankseek/cmd/internal/milvus/milvustest"
)

// TestAgainstFlat makes random writes, loads and releases, and after each compares searches through the front with
// standalone Milvus's own FLAT index. The front is asked first, and at Eventually, so it must show a write before Milvus
// has to. RANKSEEK_SEEDS=FROM-TO runs other seeds.
func TestAgainstFlat(t *testing.T) {
	t.Parallel()
	server := milvustest.Standalone.Start(t)
	from, to := 1, 3
	if seeds := os.Getenv("RANKSEEK_SEEDS"); seeds != "" {
		must(fmt.Sscanf(seeds, "%d-%d", &from, &to))(t)
	}
	for seed := from; seed <= to; seed++ {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			t.Parallel()
			w := newWorld(t, server, seed)
			for range 30 {
				w.step()
				w.compare()
			}
			w.front.forwardedNothing(t, server.Token)
		})
	}
}

var partitions = []string{"_default", "a", "b"}

// A world is a collection whose few keys are written again and again.
type world struct {
	*testing.T
	rng     *rand.Rand
	tb      *table
	config  milvus.Config
	front   *running
	loaded  []string
	history []string
}

const worldKeys = 120

func newWorld(t *testing.T, server *milvustest.Server, seed int) *world {
	w := &world{T: t, rng: rand.New(rand.NewPCG(uint64(seed), 16)), loaded: slices.Clone(partitions)}
	w.tb = &table{
		server: server, name: fmt.Sprint("world", seed), admin: dial(t, server.Address, server.Token, ""),
		metric: []entity.MetricType{entity.L2, entity.IP, entity.COSINE}[seed%3], stringKeys: seed%2 == 0,
	}
	field := func(name string, kind entity.FieldType) *entity.Field {
		return entity.NewField().WithName(name).WithDataType(kind)
	}
	key := field("key", entity.FieldTypeInt64)
	if w.tb.stringKeys {
		key = field("key", entity.FieldTypeVarChar).WithMaxLength(8)
	}
	ctx, admin, name := t.Context(), w.tb.admin, w.tb.name
	check(t, admin.CreateCollection(ctx, entity.NewSchema().WithName(name).WithField(key.WithIsPrimaryKey(true)).
		WithField(field("vector", entity.FieldTypeFloatVector).WithDim(dim)).
		WithField(field("tag", entity.FieldTypeInt64)).
		WithField(field("price", entity.FieldTypeFloat)).
		WithField(field("owner", entity.FieldTypeVarChar).WithMaxLength(8)).
		WithField(field("about", entity.FieldTypeJSON)), 1))
	t.Cleanup(func() { check(t, admin.DropCollection(context.Background(), name)) })
	t.Cleanup(func() {
		if t.Failed() {
			t.Log(strings.Join(w.history, "\n"))
		}
	})
	for _, partition := range partitions[1:] {
		check(t, admin.CreatePartition(ctx, name, partition))
	}
	check(t, admin.CreateIndex(ctx, name, "vector", must(entity.NewIndexFlat(w.tb.metric))(t), false))
	check(t, admin.LoadCollection(ctx, name, false))
	for _, partition := range partitions {
		must(admin.Insert(ctx, name, partition, w.columns(w.keys(12))...))(t)
	}
	w.config = milvus.Config{Dir: t.TempDir()}
	w.front = w.tb.serve(t, w.config)
	return w
}

func pick[T any](w *world, choices ...T) T { return choices[w.rng.IntN(len(choices))] }

func (w *world) note(format string, args ...any) {
	w.history = append(w.history, fmt.Sprintf(format, args...))
}

func (w *world) keys(n int) []int64 {
	keys := make([]int64, n)
	for i := range keys {
		keys[i] = w.rng.Int64N(worldKeys)
	}
	return keys
}

func (w *world) keyList(n int) string {
	format := map[bool]string{false: "%d", true: `"%d"`}[w.tb.stringKeys]
	var list []string
	for _, key := range w.keys(n) {
		list = append(list, fmt.Sprintf(format, key))
	}
	return "[" + strings.Join(list, ", ") + "]"
}

func (w *world) columns(keys []int64) []entity.Column {
	var texts, owners []string
	var vectors [][]float32
	var tags []int64
	var prices []float32
	var abouts [][]byte
	for _, key := range keys {
		price := float32(w.rng.IntN(10)) / 10
		if w.rng.IntN(40) == 0 {
			price = float32(math.Inf(1))
		}
		texts, vectors, prices = append(texts, fmt.Sprint(key)), append(vectors, randomVector(w.rng)), append(prices, price)
		tags, owners = append(tags, w.rng.Int64N(10)), append(owners, pick(w, "ann", "al", "bo", `"q"`))
		abouts = append(abouts, fmt.Appendf(nil, `{"n":%d}`, w.rng.IntN(10)))
	}
	var key entity.Column = entity.NewColumnInt64("key", keys)
	if w.tb.stringKeys {
		key = entity.NewColumnVarChar("key", texts)
	}
	return []entity.Column{
		key, entity.NewColumnFloatVector("vector", dim, vectors), entity.NewColumnInt64("tag", tags),
		entity.NewColumnFloat("price", prices), entity.NewColumnVarChar("owner", owners), entity.NewColumnJSONBytes("about", abouts),
	}
}

// condition returns one that keeps a fair share of the rows. The last two are beyond the mirror.
func (w *world) condition() string {
	n := w.rng.IntN(10)
	return pick(w,
		fmt.Sprint("tag ", pick(w, "<", ">=", "!="), " ", n), fmt.Sprint("price ", pick(w, "<=", ">"), " 0.", n),
		fmt.Sprintf("0.1 < price <= 0.%d", max(n, 3)), `owner like "a%"`, `owner in ["bo", "\"q\""]`,
		"key "+pick(w, "in ", "not in ")+w.keyList(40), `about["n"] > 4`, "tag % 2 == 0")
}

func (w *world) filter() string {
	return pick(w, "", w.condition(), "not ("+w.condition()+")", w.condition()+pick(w, " and ", " or ")+w.condition())
}

func (w *world) step() {
	ctx, name, partition := w.Context(), w.tb.name, pick(w, partitions...)
	switch kind := w.rng.IntN(20); {
	case kind < 6:
		keys := w.keys(1 + w.rng.IntN(8))
		w.note("insert %v into %s", keys, partition)
		must(w.front.Insert(ctx, name, partition, w.columns(keys)...))(w)
	case kind < 11:
		keys := w.keys(1 + w.rng.IntN(8))
		w.note("upsert %v into %s", keys, partition)
		must(w.front.Upsert(ctx, name, partition, w.columns(keys)...))(w)
	case kind < 16:
		expr := pick(w, "key in "+w.keyList(6), "key in "+w.keyList(6), fmt.Sprintf("tag == %d and %s", w.rng.IntN(10), w.condition()))
		partition = pick(w, "", pick(w, w.loaded...))
		w.note("delete %s from %q", expr, partition)
		check(w, w.front.Delete(ctx, name, partition, expr))
	case kind < 19:
		by, route := w.tb.admin, pick(w, "behind", "through")
		if route == "through" {
			by = w.front
		}
		if i := slices.Index(w.loaded, partition); i < 0 {
			w.note("load %s %s the front", partition, route)
			check(w, by.LoadPartitions(ctx, name, []string{partition}, false))
			w.loaded = append(w.loaded, partition)
		} else if len(w.loaded) > 1 {
			w.note("release %s %s the front", partition, route)
			check(w, by.ReleasePartitions(ctx, name, []string{partition}))
			w.loaded = slices.Delete(w.loaded, i, i+1)
		}
	default:
		w.note("restart")
		w.front.forwardedNothing(w, w.tb.server.Token)
		w.front.stop()
		w.front = w.tb.serve(w.T, w.config)
	}
}

func (w *world) compare() {
	asks, queries, ours := make([]ask, 4), make([][]float32, 4), make([][]shown, 4)
	for i := range asks {
		a := ask{offset: w.rng.IntN(8), limit: 1 + w.rng.IntN(30), expr: w.filter(), eventually: true}
		a.partitions = pick(w, nil, nil, []string{pick(w, w.loaded...)}, w.loaded)
		a.fields = pick(w, nil, []string{"tag", "owner", "price"}, []string{"about", "tag"})
		if i == 0 { // only a search that Milvus would refuse waits for a partition to be read
			a.limit, a.partitions = 20000, nil
		}
		if i == 3 {
			a.params = params{"radius": map[entity.MetricType]float64{entity.L2: 16, entity.IP: -0.5, entity.COSINE: -0.1}[w.tb.metric]}
		}
		asks[i], queries[i] = a, randomVector(w.rng)
		ours[i] = w.shown(w.front, a, queries[i])
	}
	for i, a := range asks {
		// Milvus fills a limit with the copies of a key, so it is asked for everything.
		whole := a
		whole.offset, whole.limit, whole.eventually = 0, 2000, i > 0
		theirs := w.shown(w.tb.admin, whole, queries[i])
		theirs = theirs[min(a.offset, len(theirs)):min(a.offset+a.limit, len(theirs))]
		if !slices.EqualFunc(ours[i], theirs, func(a, b shown) bool { return a.row == b.row && math.Abs(a.score-b.score) < 1e-4 }) {
			w.Fatalf("%+v\n front: %v\nMilvus: %v", a, ours[i], theirs)
		}
	}
}

type shown struct {
	row   string
	score float64
}

func (w *world) shown(by client.Client, a ask, query []float32) (rows []shown) {
	results, err := w.tb.try(w.Context(), by, a, query)
	if err != nil {
		w.Fatalf("%+v: %v", a, err)
	}
	for _, result := range results {
		for i, hit := range hitsOf(result) {
			text := hit.ID.String()
			for _, field := range a.fields {
				text += fmt.Sprintf(" %v", must(result.Fields.GetColumn(field).Get(i))(w))
			}
			rows = append(rows, shown{text, float64(hit.Score)})
		}
	}
	return rows
}
