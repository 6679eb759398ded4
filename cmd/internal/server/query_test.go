package server

import (
	"fmt"
	"net/http"
	"strings"
	"testing"

	"github.com/rankseek/rankseek/ann"
	"github.com/rankseek/rankseek/internal/oracle"
)

func TestOperationsAgreeWithOracle(t *testing.T) {
	const n = 3000
	rows, q := randomRows(1, n, 12), randomRows(2, 1, 12)[0]
	rows[7], rows[8] = rows[6], rows[6]
	for _, metric := range []ann.Metric{ann.L2, ann.Cosine, ann.IP} {
		t.Run(metric.String(), func(t *testing.T) {
			f := newFixture(t, Config{})
			f.add("x", rows, ann.Options{Metric: metric})
			want := oracle.Sort(metric.String(), q, rows)

			page := f.ok("x/page", object{"vector": q, "offset": 1500, "limit": 20})
			equal(t, page.Rows, rowsFrom(want.Page(1500, 20)...))
			equal(t, page.Total, n)
			equal(t, f.ok("x/page", object{"vector": q}).Rows, rowsFrom(want[:10]...))
			equal(t, f.ok("x/page", object{"vector": q, "offset": n}).Rows, rowsFrom())
			equal(t, f.ok("x/at", object{"vector": q, "rank": 77}).Rows, rowsFrom(want.At(77)))
			equal(t, f.ok("x/at", object{"vector": q, "rank": []int{-1, 5}}).Rows, rowsFrom(want.At(n), want.At(5)))
			equal(t, f.ok("x/at", object{"vector": q, "quantile": []float64{0, 0.5}}).Rows, rowsFrom(want.At(1), want.At(n/2)))
			equal(t, f.ok("x/at", object{"like": 3, "rank": 900}).Rows, rowsFrom(oracle.Sort(metric.String(), rows[3], rows).At(900)))
			equal(t, f.ok("x/around", object{"vector": q, "rank": 100, "kappa": 5}).Rows, rowsFrom(want.Page(97, 5)...))
			equal(t, f.ok("x/around", object{"vector": q, "rank": 100, "eps": 0.001}).Rows, rowsFrom(want.Page(98, 3)...))

			low, high := min(want[100].Score, want[400].Score), max(want[100].Score, want[400].Score)
			inside := want.Band(low, high)
			equal(t, f.ok("x/count", object{"vector": q, "min": low, "max": high}).Count, len(inside))
			equal(t, f.ok("x/count", object{"vector": q}).Count, n)
			equal(t, f.ok("x/band", object{"vector": q, "min": low, "max": high}).Rows, rowsFrom(inside...))
			band := f.ok("x/band", object{"vector": q, "min": low, "max": high, "offset": 7, "limit": 3})
			equal(t, band.Rows, rowsFrom(inside.Page(7, 3)...))
			equal(t, band.Count, len(inside))

			hit, best, worst := want.Find(7)
			rank := f.ok("x/rank", object{"vector": q, "id": 7})
			equal(t, []any{rank.Rank, rank.ID, rank.Score, rank.Best, rank.Worst}, []any{hit.Rank, ann.IntID(7), hit.Score, best, worst})

			estimate := f.ok("x/estimate", object{"vector": q, "rank": 1000})
			hit, _, _ = want.Find(estimate.ID.Int())
			if estimate.Score != hit.Score || max(hit.Rank-1000, 1000-hit.Rank) > estimate.RankError || estimate.Confidence < 0.9 {
				t.Errorf("estimate %s is the row %+v", estimate.raw, hit)
			}

			gap := f.ok("x/gap", object{"vector": q, "from": 10, "to": 60})
			widest, at := 0.0, 0
			for i := 9; i < 59; i++ {
				if width := max(want[i+1].Score-want[i].Score, want[i].Score-want[i+1].Score); width > widest {
					widest, at = width, i
				}
			}
			equal(t, []ann.Row{gap.Before, gap.After}, rowsFrom(want[at], want[at+1]))
			equal(t, gap.Gap, widest)

			if e := f.ok("x/at", object{"vector": q, "rank": 1, "explain": true, "threads": 1}).Explain; e == nil || e.Scored == 0 {
				t.Errorf("explain is %+v", e)
			}
		})
	}
}

func TestFilters(t *testing.T) {
	f := newFixture(t, Config{})
	f.add("x", line(10), l2)
	for body, want := range map[string][]string{
		`"only":[7,"2",4,99]`:          {"2", "4", "7"},
		`"only":[7,2,4],"exclude":[4]`: {"2", "7"},
		`"exclude":[0,1,2,3,4,5,6,8]`:  {"7", "9"},
		`"only":[]`:                    nil,
	} {
		r := f.ok("x/page", `{"vector":[0],`+body+`}`)
		equal(t, idsOf(r.Rows), want)
		equal(t, r.Total, len(want))
	}
}

func TestManyQueriesSpanPasses(t *testing.T) {
	rows, queries := randomRows(1, 300, 4), randomRows(2, heavyQueries+5, 4)
	f := newFixture(t, Config{})
	f.add("x", rows, l2)
	ids := make([]int, len(queries))
	for i := range ids {
		ids[i] = i % len(rows)
	}
	pages := f.ok("x/page", object{"queries": queries, "offset": 150, "limit": 2}).Results
	ranks := f.ok("x/rank", object{"queries": queries, "ids": ids}).Results
	for i, q := range queries {
		want := oracle.Sort("l2", q, rows)
		hit, _, _ := want.Find(int64(ids[i]))
		equal(t, pages[i].Rows, rowsFrom(want.Page(150, 2)...))
		equal(t, ranks[i].Rank, hit.Rank)
	}
	if none := f.ok("x/page", `{"queries":[]}`); none.Results == nil || none.Snapshot == "" {
		t.Errorf("no queries gave %s", none.raw)
	}
}

func TestBatchKeepsErrorsApart(t *testing.T) {
	f := newFixture(t, Config{})
	f.add("x", line(10), l2)
	r := f.ok("x/batch", `{"requests":[
		{"op":"at","vector":[6],"rank":-1}, {"op":"at","vector":[6],"rank":11}, {"op":"sort"}, 5,
		{"op":"count","like":0,"max":2}, {"op":"page","vector":[0],"limt":1}, {"op":"rank","vector":[0],"id":44}]}`).Results
	equal(t, r[0].Rows, []ann.Row{{Rank: 10, ID: ann.IntID(0), Score: 5}})
	equal(t, r[4].Count, 3)
	for i, want := range map[int]string{1: "10 rows", 2: "not one of at, page", 3: `"op"`, 5: `"limt"`, 6: "44"} {
		if !strings.Contains(r[i].Error, want) {
			t.Errorf("entry %d has the error %q, want %q", i, r[i].Error, want)
		}
	}
}

func TestBandWithoutLimitIsWholeOrRefused(t *testing.T) {
	f := newFixture(t, Config{Limits: Limits{Rows: 20_000}})
	f.add("x", line(20_001), l2)
	band := f.ok("x/band", `{"vector":[0],"max":20000}`)
	equal(t, []int{band.Count, len(band.Rows), band.Rows[19_999].Rank}, []int{20_000, 20_000, 20_000})
	equal(t, len(f.ok("x/band", `{"vector":[0],"offset":1}`).Rows), 20_000)
	f.refused(f.post("x/band", `{"vector":[0]}`), http.StatusRequestEntityTooLarge, "20000 rows")
}

func TestWrongQueries(t *testing.T) {
	f := newFixture(t, Config{})
	f.add("x", randomRows(1, 10, 2), l2)
	for _, c := range []struct{ op, body, want string }{
		{"page", ``, "empty"},
		{"page", `{"vector":[1,2]`, "ends in the middle"},
		{"page", `{"vector":[1,2]} {}`, "goes on"},
		{"page", `[1,2]`, "expected an object"},
		{"page", `{}`, "exactly one"},
		{"page", `{"vector":[1,2],"like":1}`, "exactly one"},
		{"page", `{"vector":[1,2,3]}`, "3 dimensions"},
		{"page", `{"vector":[]}`, "empty"},
		{"page", `{"vector":"1,2"}`, "list of numbers"},
		{"page", `{"vector":[1,null]}`, "column 2 of a vector is null"},
		{"page", `{"vector":[[1,2]]}`, `"queries"`},
		{"page", `{"vector":[1,NaN]}`, "NaN"},
		{"page", `{"vector":[1,1e39]}`, "beyond float32"},
		{"page", `{"vector":[1,1e999]}`, "column 2"},
		{"page", `{"vector":[1,2],"ofset":5}`, `unknown field "ofset"`},
		{"page", `{"vector":[1,2],"offset":1.5}`, `"offset" must be an integer`},
		{"page", `{"vector":[1,2],"offset":-1}`, "negative"},
		{"page", `{"vector":[1,2],"threads":-1}`, "negative"},
		{"page", `{"vector":[1,2],"only":["a"]}`, "not a 64-bit integer"},
		{"page", `{"vector":[1,2],"only":[null]}`, "null"},
		{"page", `{"queries":[[1,2],[1]]}`, "query 1: "},
		{"page", `{"queries":[[1,2],null]}`, "query 1: "},
		{"page", "{\"like\":\"\xff\"}", "UTF-8"},
		{"page?limit=3", `{"vector":[1,2]}`, `"limit" is in the URL`},
		{"at", `{"vector":[1,2]}`, `"rank" or "quantile"`},
		{"at", `{"vector":[1,2],"rank":11}`, "10 rows"},
		{"at", `{"vector":[1,2],"rank":"a"}`, "an integer"},
		{"at", `{"vector":[1,2],"quantile":[null]}`, "null"},
		{"band", `{"vector":[1,2],"limit":-1}`, "negative"},
		{"rank", `{"vector":[1,2]}`, `"id"`},
		{"rank", `{"queries":[[1,2]],"ids":[1,2]}`, "2 ids for 1 queries"},
		{"around", `{"vector":[1,2],"rank":1}`, `"kappa" or "eps"`},
		{"around", `{"vector":[1,2],"rank":1,"eps":1e300}`, "eps"},
		{"estimate", `{"vector":[1,2]}`, `"rank" is missing`},
		{"gap", `{"vector":[1,2],"from":1}`, `"to" is missing`},
		{"gap", `{"vector":[1,2],"from":-9223372036854775808,"to":9223372036854775807}`, "beyond"},
		{"page", `{"vector":[1,2],"limit":1,"limit":2}`, `"limit" is given twice`},
		{"page", `{"vector":[1,2],"limit":null,"LIMIT":2}`, `"limit" is given twice`},
		{"page", `{"vector":[1,2],"limit":1,"l\u0069mit":2}`, `"limit" is given twice`},
		{"page", `{"queries":[{"like":1,"like":2}]}`, `query 0: "like" is given twice`},
		{"page", `{"queries":[{"like":1,"vector":[1,2]}]}`, `query 0: give either`},
		{"page", `{"queries":[{"like":1,"min":2}]}`, `query 0: unknown field "min"`},
		{"at", `{"queries":[{"like":1,"rank":1},{"like":1}]}`, `query 1: at needs`},
		{"at", `{"queries":[]}`, `at needs`},
		{"at", `{"like":1,"rank":1,"quantile":0.5}`, `cannot be used together`},
		{"band", `{"queries":[{"like":1,"min":2}],"max":1}`, `"min" 2 is above "max" 1`},
		{"rank", `{"queries":[{"like":1,"id":2}],"ids":[1]}`, `its own "id"`},
		{"batch", `{"requests":[],"requests":[]}`, "twice"},
		{"get", `{"ids":[1],"ids":[2]}`, "twice"},
		{"batch", `{}`, `"requests" is missing`},
	} {
		f.refused(f.post("x/"+c.op, c.body), http.StatusBadRequest, c.want)
	}
	f.refused(f.post("x/page", `{"like":55}`), http.StatusNotFound, "55")
	f.refused(f.post("y/page", `{"like":1}`), http.StatusNotFound, `"y"`)
	f.refused(f.post("x/pages", `{"like":1}`), http.StatusNotFound, "no route")
	f.refused(f.get("/v1/indexes/x/page"), http.StatusMethodNotAllowed, "POST")
}

func TestLimitsRefuseWith413(t *testing.T) {
	f := newFixture(t, Config{Limits: Limits{Body: 1000, Rows: 50, Queries: 3}})
	f.add("x", line(100), l2)
	large := `{"vector":[0]` + strings.Repeat(" ", 986) + `}`
	f.ok("x/page", large)
	f.refused(f.post("x/page", large+" "), 413, "1000 bytes")
	f.refused(f.post("x/page", struct{ *strings.Reader }{strings.NewReader(large + " ")}), 413, "1000 bytes") // of unknown length
	f.ok("x/page", `{"vector":[0],"limit":50}`)
	for route, body := range map[string]string{
		"page":   `{"queries":[[0],[1]],"limit":9223372036854775807}`,
		"band":   `{"queries":[[0],[1]],"limit":26}`,
		"around": `{"vector":[0],"rank":1,"eps":0.51}`,
		"gap":    `{"vector":[0],"from":1,"to":-1}`,
	} {
		f.refused(f.post("x/"+route, body), 413, "50 rows")
	}
	f.refused(f.post("x/count", `{"queries":[[0],[1],[2],[3]]}`), 413, "3 queries")
	f.refused(f.post("x/batch", `{"requests":[{},{},{},{}]}`), 413, "3 queries")
	f.refused(f.post("x/get", fmt.Sprintf(`{"ids":[0%s]}`, strings.Repeat(",0", 125))), 413, "1000 bytes")
}
