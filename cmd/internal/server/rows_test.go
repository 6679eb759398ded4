package server

import (
	"encoding/json"
	"math"
	"net/http"
	"strings"
	"testing"

	"github.com/rankseek/rankseek/ann"
)

func TestWritesFromAnEmptyIndex(t *testing.T) {
	f := newFixture(t, Config{})
	f.add("x", nil, ann.Options{Metric: ann.L2, Dim: 1})
	equal(t, f.ok("x/page", `{"vector":[0]}`).Rows, []ann.Row{})
	equal(t, f.ok("x/band", `{"vector":[0]}`).Rows, []ann.Row{})

	equal(t, f.ok("x/upsert", `{"rows":[{"id":1,"vector":[1]},{"id":2,"vector":[2]},{"id":3,"vector":[3]}]}`).Upserted, 3)
	equal(t, f.ok("x/upsert", `{"rows":[{"id":1,"vector":[9]}]}`).Total, 3)
	equal(t, f.ok("x/upsert", `{"rows":[]}`).Total, 3)
	equal(t, f.ok("x/delete", `{"ids":[2,77]}`).Deleted, 1)
	var info indexInfo
	check(t, json.Unmarshal(f.ok("x/compact", nil).raw, &info))
	equal(t, []int{info.Rows, info.Deleted, info.Segments}, []int{2, 0, 1})
	equal(t, idsOf(f.ok("x/page", `{"vector":[0]}`).Rows), []string{"3", "1"})
	if got := string(f.ok("x/get", `{"ids":[1,2,3]}`).raw); !strings.HasPrefix(got, `{"rows":[{"id":1,"vector":[9]},{"id":3,"vector":[3]}]`) {
		t.Error(got)
	}
}

func TestWrongUpsertWritesNothing(t *testing.T) {
	f := newFixture(t, Config{})
	index := f.add("x", line(3), l2)
	for row, want := range map[string]string{
		`{"vector":[1]}`:                          `row 1: "id" is missing`,
		`{"id":6,"id":7,"vector":[1]}`:            `row 1: "id" is given twice`,
		`{"id":6}`:                                `row 1: "vector" is missing`,
		`{"id":6,"vector":[null]}`:                "row 1: column 1",
		`{"id":6,"vector":[1],"text":"a"}`:        `row 1: unknown field "text"`,
		`{"id":"six","vector":[1]}`:               `row 1: "id": id "six"`,
		`{"id":9223372036854775808,"vector":[1]}`: `row 1: "id": id 9223372036854775808`,
		`{"id":6,"vector":[1,2]}`:                 "2",
		`{"id":6,"vector":[1e39]}`:                "float32",
		`{"id":5,"vector":[2]}`:                   "5",
	} {
		f.refused(f.post("x/upsert", `{"rows":[{"id":5,"vector":[1]},`+row+`]}`), http.StatusBadRequest, want)
	}
	f.refused(f.post("x/upsert", `{}`), http.StatusBadRequest, `"rows" is missing`)
	f.refused(f.post("x/delete", `{}`), http.StatusBadRequest, `"ids" is missing`)
	f.refused(f.post("x/delete", `{"ids":[1,null]}`), http.StatusBadRequest, "null")
	equal(t, index.Len(), 3)
}

func TestIDsSurviveTheRoundTrip(t *testing.T) {
	for name, ids := range map[string][]ann.ID{
		"integers": {ann.IntID(math.MinInt64), ann.IntID(1<<53 + 1), ann.IntID(1<<53 + 2), ann.IntID(math.MaxInt64)},
		"strings":  {ann.StringID(""), ann.StringID("007"), ann.StringID("<a\x00 \"b\\\n>"), ann.StringID("naïve 😀")},
	} {
		t.Run(name, func(t *testing.T) {
			f := newFixture(t, Config{})
			f.add("x", nil, ann.Options{Metric: ann.L2, Dim: 1, StringIDs: ids[0].IsString()})
			for i, id := range ids {
				f.ok("x/upsert", object{"rows": []object{{"id": id, "vector": []int{i}}}})
			}
			plain, quoted := f.ok("x/page", `{"vector":[0]}`), f.ok("x/page", `{"vector":[0],"ids_as_strings":true}`)
			for i, id := range ids {
				equal(t, plain.Rows[i].ID, id)
				equal(t, quoted.Rows[i].ID, ann.StringID(id.String()))
				equal(t, f.ok("x/rank", object{"like": ids[0].String(), "id": id.String()}).Rank, i+1)
			}
			f.ok("x/delete", object{"ids": ids[1:2]})
			equal(t, idsOf(f.ok("x/page", `{"vector":[0]}`).Rows), []string{ids[0].String(), ids[2].String(), ids[3].String()})
		})
	}
}

func TestHalfASurrogatePairIsRefused(t *testing.T) {
	f := newFixture(t, Config{})
	f.add("x", nil, ann.Options{Metric: ann.L2, Dim: 1, StringIDs: true})
	f.ok("x/upsert", `{"rows":[{"id":"\ud83d\ude00 \\ud83d \ufffd","vector":[1]}]}`)
	for _, id := range []string{`\ud83d`, `\uDE00a`, `\ud83d\u0041`} {
		f.refused(f.post("x/upsert", `{"rows":[{"id":"`+id+`","vector":[1]}]}`), http.StatusBadRequest, "surrogate")
	}
	equal(t, idsOf(f.ok("x/page", `{"vector":[0]}`).Rows), []string{"😀 \\ud83d \ufffd"})
}

func TestLinearKeepsFloat64(t *testing.T) {
	f := newFixture(t, Config{})
	f.add("x", nil, ann.Options{Metric: ann.Linear, Columns: []string{"a", "b"}, Terms: []string{"a*b"}})
	f.ok("x/upsert", `{"rows":[{"id":1,"vector":[16777217,2]},{"id":2,"vector":[1,1]}]}`)
	equal(t, f.ok("x/at", `{"vector":[0,0,0.1],"rank":1}`).Rows, []ann.Row{{Rank: 1, ID: ann.IntID(1), Score: float64(0.1) * 33554434}})
}

func TestReadOnly(t *testing.T) {
	f := newFixture(t, Config{})
	index := f.add("x", line(3), l2)
	f.Set("x", index, ReadOnly)
	for route, body := range map[string]string{"upsert": `{"rows":[{"id":7,"vector":[1]}]}`, "delete": `{"ids":[1]}`, "compact": ""} {
		f.refused(f.post("x/"+route, body), http.StatusForbidden, "read-only")
	}
	equal(t, f.ok("x/count", `{"vector":[0]}`).Count, 3)
}
