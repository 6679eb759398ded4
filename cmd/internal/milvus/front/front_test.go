package front

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/milvus-io/milvus-proto/go-api/v2/commonpb"
	"github.com/milvus-io/milvus-proto/go-api/v2/milvuspb"

	"github.com/rankseek/rankseek/ann"
	"github.com/rankseek/rankseek/cmd/internal/milvus/remote"
)

// A band's last score inside, and the first outside, must fall on the sides that Milvus's inequalities give.
func TestBandMatchesReportedScores(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	end := func() float32 {
		return []float32{0, 1, -1, float32(rng.NormFloat64()), float32(math.Ldexp(rng.Float64(), rng.IntN(240)-120))}[rng.IntN(5)]
	}
	for range 3000 {
		metric := []ann.Metric{ann.L2, ann.Cosine, ann.IP}[rng.IntN(3)]
		radius, inner := end(), end()
		low, high := band(metric, &radius, &inner)
		for _, score := range []float64{low, high, math.Nextafter(low, math.Inf(-1)), math.Nextafter(high, math.Inf(1)), 0, rng.NormFloat64()} {
			shown := reported(metric, score)
			want := radius < shown && shown <= inner
			if metric == ann.L2 {
				want = score >= 0 && inner <= shown && shown < radius
			}
			if got := low <= score && score <= high; got != want {
				t.Fatalf("%v, radius %v, range_filter %v: score %v (shown as %v) kept is %t", metric, radius, inner, score, shown, got)
			}
		}
	}
}

func TestCutExcluded(t *testing.T) {
	for _, c := range []struct {
		expr, rest string
		excluded   int
	}{
		{"", "", 0},
		{"id not in [1,2]", "", 2},
		{`(a == ")" or (b)) and id not in [1]`, `a == ")" or (b)`, 1},
		{"(a) or (b) and id not in [1]", "(a) or (b) and id not in [1]", 0},
		{"(a) and id not in [1] or id in [1]", "(a) and id not in [1] or id in [1]", 0},
		{"not (a) and id not in [1]", "not (a) and id not in [1]", 0},
		{"() and id not in [1]", "() and id not in [1]", 0},
		{") and id not in [1]", ") and id not in [1]", 0},
	} {
		if rest, excluded := cutExcluded(c.expr, remote.Key{Name: "id"}); rest != c.rest || len(excluded) != c.excluded {
			t.Errorf("%s: got %q and %v", c.expr, rest, excluded)
		}
	}
}

func TestUnknownSearchesAreForwarded(t *testing.T) {
	parse := func(unknown []byte, key, value string) reason {
		_, err := parseSearch(&milvuspb.SearchRequest{
			DslType: commonpb.DslType_BoolExprV1, XXX_unrecognized: unknown,
			SearchParams: []*commonpb.KeyValuePair{{Key: key, Value: value}, {Key: "topk", Value: "10"}},
		})
		if err == nil {
			return ""
		}
		return reasonFor(err)
	}
	for _, c := range []struct {
		key, value string
		want       reason
	}{
		{"params", `{"nprobe":8,"radius":1e3}`, ""},
		{"group_by_field", "", ""},
		{"group_by_field", "false", reasonOption},
		{"ignore_growing", "True", reasonOption},
		{"order_by_fields", "price:asc", reasonOption},
		{"params", `{"range_filter":1}`, reasonOption},
		{"params", `{"radius":"1"}`, reasonInvalid},
		{"params", `[`, reasonInvalid},
		{"radius", "1", reasonOption},
		{"params", `{"group_by_field":"a"}`, reasonOption},
		{"search_iter_id", "x", reasonOption},
		{"nlist", "128", ""},
		{"offset", "-1", reasonInvalid},
		{"topk", "0", reasonInvalid},
		{"round_decimal", "7", reasonInvalid},
	} {
		if err := parse(nil, c.key, c.value); err != c.want {
			t.Errorf("%s=%s: got %v, want %v", c.key, c.value, err, c.want)
		}
	}
	const functionScore = 19
	if err := parse(remote.AppendField(nil, functionScore, nil), "offset", "1"); err != reasonOption {
		t.Errorf("a reranker: got %v", err)
	}
}
