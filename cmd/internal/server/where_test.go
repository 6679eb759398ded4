package server

import (
	"net/http"
	"slices"
	"strings"
	"testing"

	"github.com/rankseek/rankseek/ann"
)

// newClasses serves "x", whose row i has the attributes class = i % 5 and, unless 7 divides i, price = i.
func newClasses(t *testing.T, config Config, rows [][]float32) *fixture {
	f := newFixture(t, config)
	index := f.add("x", nil, ann.Options{Metric: ann.L2, Dim: len(rows[0]),
		Attributes: []ann.Attribute{{Name: "class", Type: ann.AttrInt64}, {Name: "price", Type: ann.AttrFloat64}}})
	records := make([]ann.Record, len(rows))
	for i, row := range rows {
		records[i] = ann.Record{ID: ann.IntID(int64(i)), Vector: row, Attributes: map[string]any{"class": i % 5}}
		if i%7 != 0 {
			records[i].Attributes["price"] = i
		}
	}
	check(t, index.Upsert(t.Context(), records))
	return f
}

func TestWhereAgreesWithOracle(t *testing.T) {
	rows, q := randomRows(1, 3000, 6), randomRows(2, 1, 6)[0]
	f := newClasses(t, Config{}, rows)
	cheap := func(id int64) bool { return id%7 != 0 && id < 2000 }
	for _, c := range []struct {
		shared, own object
		keeps       func(id int64) bool
	}{
		{object{"where": "price < 2000"}, object{}, cheap},
		{object{"where": "", "params": object{}}, object{}, func(int64) bool { return true }},
		{object{"where": "price < {p}", "params": object{"p": 2000}, "exclude": []int{1}}, object{"exclude": []int{2}},
			func(id int64) bool { return cheap(id) && id != 1 && id != 2 }},
		{object{"where": "price < {p}", "params": object{"p": 2000}}, object{"where": "class in {c}", "params": object{"c": []int{1, 2}}},
			func(id int64) bool { return cheap(id) && (id%5 == 1 || id%5 == 2) }},
		{object{"where": "price < {p} and class == {c}", "params": object{"p": 2000, "c": 0}}, object{"params": object{"c": 3}},
			func(id int64) bool { return cheap(id) && id%5 == 3 }},
		{object{"params": object{"p": 2000}}, object{"where": "price < {p}", "only": []int{6, 7, 8, 2001}},
			func(id int64) bool { return id == 6 || id == 8 }},
	} {
		c.own["vector"], c.shared["queries"], c.shared["offset"], c.shared["limit"] = q, []object{c.own}, 1, 3000
		got, want := f.ok("x/page", c.shared).Results[0], without(q, rows, func(id int64) bool { return !c.keeps(id) })
		equal(t, got.Rows, rowsFrom(want[1:]...))
		equal(t, got.Total, len(want))
	}
	for body, want := range map[string]string{
		`"where":"price = 80"`:                           `"=="`,
		`"where":"prize < 80"`:                           "price",
		`"params":{"p":1}`:                               "there is none",
		`"where":"price < {p}","params":{"p":1,"p":2}`:   `"params" has "p" twice`,
		`"where":"price < {p}","params":{"p":"1 or 1"}`:  "price",
		`"where":"price < {p}","params":{"p":1,"q":2}`:   "q",
		`"where":"` + strings.Repeat("(", 100_000) + `"`: "64",
	} {
		f.refused(f.post("x/count", `{"like":1,`+body+`}`), http.StatusBadRequest, want)
	}
}

func TestFilteredQueriesShareAPass(t *testing.T) {
	f := newClasses(t, Config{}, line(20))
	passes := f.holdPasses()
	ask := func(class int) <-chan reply {
		return f.start(t.Context(), object{"like": 0, "rank": 1, "where": "class == {c}", "params": object{"c": class}})
	}
	ask(0)
	first := <-passes
	waiting := []<-chan reply{ask(1), ask(2), ask(1)}
	f.waitUntilQueued(3)
	close(first.resume)
	second := <-passes
	close(second.resume)
	equal(t, second.queries, 3)
	equal(t, idsOf(slices.Concat((<-waiting[0]).Rows, (<-waiting[1]).Rows, (<-waiting[2]).Rows)), []string{"1", "2", "1"})
}

func TestExpressionsCountAgainstTheLimits(t *testing.T) {
	f := newClasses(t, Config{Limits: Limits{IDs: 8}}, line(1024)) // a mask counts as 4 ids
	const one, two, three = `{"like":1,"where":"id > 1"}`, `{"like":1,"where":"id > 2"}`, `{"like":1,"where":"id > 3"}`
	f.ok("x/count", `{"queries":[`+one+`,`+two+`,`+one+`,`+two+`]}`)
	for _, body := range []string{
		`{"queries":[` + one + `,` + two + `,` + three + `]}`,
		`{"like":1,"where":"id in [1,2,3,4,5,6,7,8,9]"}`,
		`{"like":1,"where":"id in {a}","params":{"a":[1,2,3,4,5,6,7,8,9]}}`,
	} {
		f.refused(f.post("x/count", body), http.StatusRequestEntityTooLarge, "--max-ids")
	}
}

func TestListAndDeleteWhere(t *testing.T) {
	f := newClasses(t, Config{}, line(20))
	equal(t, idsOf(f.ok("x/list", `{"where":"class == 2 and price is not null","after":2}`).Rows), []string{"12", "17"})
	for _, body := range []string{`{"where":""}`, `{"where":" "}`, `{"where":null}`, `{"params":{"a":1}}`, `{"where":"","ids":[1]}`} {
		f.refused(f.post("x/delete", body), http.StatusBadRequest, "")
	}
	equal(t, f.ok("x/delete", `{"where":"class == 2","ids":[]}`).Deleted, 0)
	equal(t, f.ok("x/delete", `{"where":"class == 2","ids":[1,2]}`).Deleted, 1)
	equal(t, f.ok("x/delete", `{"where":"class != {c}","params":{"c":2}}`).Deleted, 16)
	equal(t, idsOf(f.ok("x/list", `{}`).Rows), []string{"7", "12", "17"})
}
