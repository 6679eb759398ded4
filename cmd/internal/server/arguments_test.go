package server

import (
	"fmt"
	"net/http"
	"slices"
	"strings"
	"testing"

	"github.com/rankseek/rankseek/ann"
	"github.com/rankseek/rankseek/internal/oracle"
)

// without sorts the rows by the oracle, and leaves some out.
func without(q []float32, rows [][]float32, out func(id int64) bool) oracle.Order[int64] {
	kept := slices.DeleteFunc(oracle.Sort("l2", q, rows), func(hit oracle.Hit[int64]) bool { return out(hit.ID) })
	for i := range kept {
		kept[i].Rank = i + 1
	}
	return kept
}

func TestQueriesHaveTheirOwnArguments(t *testing.T) {
	rows, points := randomRows(1, 400, 4), randomRows(2, 20, 4)
	f := newFixture(t, Config{})
	f.add("x", rows, l2)
	queries := []any{points[0]}
	for i := 1; i < len(points); i++ {
		queries = append(queries, object{"vector": points[i], "offset": 10 * i, "exclude": []int{i, i + 100}})
	}
	answer := f.ok("x/page", object{"queries": queries, "offset": 3, "limit": 200, "exclude": []int{399}})
	for i, got := range answer.Results {
		want := without(points[i], rows, func(id int64) bool { return id == 399 || i > 0 && int(id)%100 == i && id < 200 })
		equal(t, got.Rows, rowsFrom(want.Page(max(10*i, 3), 200)...))
		equal(t, got.Total, len(want))
	}
	equal(t, []int{len(answer.Results), len(answer.Warnings)}, []int{20, 0})
}

func TestOwnFiltersAddUpAndOwnRivalsReplace(t *testing.T) {
	f := newFixture(t, Config{})
	f.add("x", line(10), l2)
	r := f.ok("x/at", `{"rank":1,"only":[2,3,4,5],"exclude":[2],"queries":[
		[0], {"like":0,"quantile":1}, {"like":0,"only":[1,2,4]}, {"like":0,"exclude":[3,4],"rank":null}]}`).Results
	equal(t, idsOf(slices.Concat(r[0].Rows, r[1].Rows, r[2].Rows, r[3].Rows)), []string{"3", "5", "4", "5"})
}

func TestRanksOfManyIDsShareOnePass(t *testing.T) {
	const n = 3 * heavyQueries
	rows := randomRows(1, n, 4)
	f := newFixture(t, Config{})
	f.add("x", rows, l2)
	want := oracle.Sort("l2", rows[5], rows)
	var ids []int64
	for _, hit := range want {
		ids = append(ids, hit.ID)
	}
	results := f.ok("x/rank", object{"like": 5, "ids": ids}).Results
	equal(t, len(results), n)
	for i, got := range results {
		equal(t, []any{got.Rank, got.Score}, []any{i + 1, want[i].Score})
	}
	if !strings.Contains(string(f.get("/metrics").raw), `rankseek_pass_queries_count{index="x"} 1`+"\n") {
		t.Error("there was more than one pass")
	}

	one := f.ok("x/rank", object{"like": 5, "ids": ids[6:7]})
	equal(t, []int{one.Rank, one.Results[0].Rank}, []int{7, 7})
	mixed := f.ok("x/rank", object{"queries": []object{{"like": 5, "id": []int{}}, {"like": 5, "id": ids[1:3]}}}).Results
	equal(t, []any{mixed[0].Query, mixed[0].Rank, mixed[1].Query, mixed[1].Rank}, []any{ann.IntID(1), 2, ann.IntID(1), 3})
}

// Programs that write every field of a struct, under Go's default names, have always been understood.
func TestZerosNullsAndCapitalsAreAccepted(t *testing.T) {
	f := newFixture(t, Config{})
	f.add("x", line(10), l2)
	equal(t, len(f.ok("x/around", `{"Vector":[0],"like":null,"Rank":5,"kappa":0,"eps":0.3,"snapshot":""}`).Rows), 3)
	equal(t, idsOf(f.ok("x/at", `{"vector":[0],"rank":[],"quantile":0,"only":null,"exclude":[]}`).Rows), []string{"0"})
	equal(t, f.ok("x/batch", `{"requests":[{"op":"count","like":1,"queries":null,"snapshot":""}]}`).Results[0].Count, 10)
}

func TestWhatIsSentInVainGetsAWarning(t *testing.T) {
	f := newFixture(t, Config{})
	f.add("x", line(10), l2)
	for _, c := range []struct{ route, body, want string }{
		{"count", `{"like":1,"exclude":[70,71]}`, `no id in "exclude" matches a row`},
		{"count", `{"like":1,"only":[1,2,70],"exclude":[2]}`, `1 of the 4 ids in "only" and "exclude" matched no row`},
		{"count", `{"queries":[[1],{"like":1,"only":[70]}]}`, "first in query 1"},
		{"list", `{"only":[1,70,71]}`, "2 of the ids to filter by matched no row"},
		{"snapshot", `{"lifetime":9}`, "the body is not used"},
		{"snapshot?lifetime=9", `{}`, "query is not used"},
	} {
		if got := f.ok("x/"+c.route, c.body).Warnings; len(got) != 1 || !strings.Contains(got[0], c.want) {
			t.Errorf("%s %s warned %q, want %q", c.route, c.body, got, c.want)
		}
	}
	entries := f.ok("x/batch", `{"requests":[{"op":"count","like":1,"only":[70]},{"op":"count","like":1}]}`).Results
	equal(t, []int{len(entries[0].Warnings), len(entries[1].Warnings)}, []int{1, 0})
}

func TestFiltersCountAgainstTheLimits(t *testing.T) {
	f := newFixture(t, Config{Limits: Limits{IDs: 6}})
	f.add("x", line(10), l2)
	f.ok("x/count", `{"like":1,"only":[1,2,3],"exclude":[4,5,6]}`)
	const four = `"exclude":[1,2,3,4]`
	for route, body := range map[string]string{
		"count": `{"like":1,"only":[1,2,3],` + four + `}`,
		"page":  fmt.Sprintf(`{"queries":[{"like":1,%s},{"like":1,%s}]}`, four, four),
		"batch": fmt.Sprintf(`{"requests":[{"op":"page","like":1,%s},{"op":"page","like":1,%s}]}`, four, four),
		"rank":  `{"like":1,"ids":[1,2,3,4,5,6,7]}`,
	} {
		f.refused(f.post("x/"+route, body), http.StatusRequestEntityTooLarge, "--max-ids")
	}
}

func TestHeavyRequestsLetOthersGoOn(t *testing.T) {
	f := newFixture(t, Config{})
	f.add("x", line(3), l2)
	plain := f.indexes["x"].light.batch
	passes := f.holdPasses()
	f.indexes["x"].light.batch = plain
	for _, heavy := range []object{
		{"like": 0, "rank": 1, "exclude": make([]int, lightIDs+1)},
		{"like": 0, "rank": 1, "where": "id >= 0" + strings.Repeat(" or id == 1", 50)},
		{"like": 0, "rank": slices.Repeat([]int{1}, lightRows+1)},
		{"queries": line(lightQueries + 1), "rank": 1},
	} {
		held := f.start(t.Context(), heavy)
		pass := <-passes
		equal(t, idsOf(f.ok("x/at", atRank(2)).Rows), []string{"1"})
		close(pass.resume)
		equal(t, (<-held).status, http.StatusOK)
	}
}
