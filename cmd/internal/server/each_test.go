package server

import (
	"net/http"
	"testing"

	"github.com/rankseek/rankseek/ann"
)

func TestEachPagesThroughEveryRow(t *testing.T) {
	rows := randomRows(1, 230, 4)
	f := newFixture(t, Config{Limits: Limits{Rows: 200}})
	f.add("x", rows, l2)
	request := object{"each": true, "rank": []int{1, 5}, "exclude": []int{7}}
	var sizes []int
	for id := int64(0); ; {
		answer := f.ok("x/at", request)
		for _, got := range answer.Results {
			want := without(rows[id], rows, func(other int64) bool { return other == id || other == 7 })
			equal(t, got.Query, ann.IntID(id))
			equal(t, got.Rows, rowsFrom(want.At(1), want.At(5)))
			id++
		}
		if sizes = append(sizes, len(answer.Results)); answer.Next == nil {
			break
		}
		request["after"], request["snapshot"] = answer.Next, answer.Snapshot
		f.ok("x/delete", object{"ids": []int64{id}}) // which the snapshot hides
	}
	equal(t, sizes, []int{100, 100, 30})
}

func TestEachLeavesItselfOut(t *testing.T) {
	f := newFixture(t, Config{})
	f.add("x", line(3), l2)
	ranks := f.ok("x/rank", `{"each":true,"id":1}`).Results
	equal(t, []any{len(ranks), ranks[0].Query, ranks[0].Rank, ranks[1].Query}, []any{2, ann.IntID(0), 1, ann.IntID(2)})
	scores := f.ok("x/score", `{"each":true,"id":[0,1],"max_queries":2}`)
	equal(t, []any{idsOf(scores.Results[0].Rows), idsOf(scores.Results[1].Rows), *scores.Next},
		[]any{[]string{"1"}, []string{"0"}, ann.IntID(1)})
	equal(t, idsOf(f.ok("x/band", `{"each":true,"after":0,"max":1}`).Results[0].Rows), []string{"0", "2"})

	wrong := f.post("x/at", `{"each":true,"rank":3,"after":0}`)
	f.refused(wrong, http.StatusBadRequest, "query 1: rank 3 is beyond the 2 rows")
	equal(t, wrong.Query, ann.IntID(1))
	for body, want := range map[string]string{
		`{"each":true,"like":1,"id":1}`:        "exactly one",
		`{"each":true,"ids":[1,2,0]}`:          `by "id"`,
		`{"each":true,"after":9}`:              "rank needs",
		`{"like":1,"id":1,"after":1}`:          `go with "each"`,
		`{"each":true,"id":1,"max_queries":0}`: "at least 1",
	} {
		f.refused(f.post("x/rank", body), http.StatusBadRequest, want)
	}
}
