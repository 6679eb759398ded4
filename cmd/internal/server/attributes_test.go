package server

import (
	"encoding/json"
	"fmt"
	"net/http"
	"strings"
	"testing"

	"github.com/rankseek/rankseek/ann"
)

const (
	fullAttributes = `{"title":"=1+1 \"é\"\n\u009b","price":59.5,"stock":9007199254740993,"sale":true,` +
		`"added":"2024-05-01T12:00:00.000001Z","sizes":[41,42],"tags":["a",""]}`
	nullAttributes = `{"title":null,"price":null,"stock":null,"sale":null,"added":null,"sizes":null,"tags":null}`
)

var shopOptions = ann.Options{Metric: ann.L2, Dim: 1, Attributes: []ann.Attribute{
	{Name: "title", Type: ann.AttrString}, {Name: "price", Type: ann.AttrFloat64}, {Name: "stock", Type: ann.AttrInt64},
	{Name: "sale", Type: ann.AttrBool}, {Name: "added", Type: ann.AttrTimestamp},
	{Name: "sizes", Type: ann.AttrInt64List}, {Name: "tags", Type: ann.AttrStringList},
}}

// newShop serves "x": row 1 has every attribute, and row 2 none.
func newShop(t *testing.T, config Config) *fixture {
	f := newFixture(t, config)
	f.add("x", nil, shopOptions)
	f.ok("x/upsert", `{"rows":[{"id":1,"vector":[1],"attributes":`+fullAttributes+`},{"id":2,"vector":[3]}]}`)
	return f
}

// starts checks the beginning of an answer's text.
func (f *fixture) starts(route, body, want string) {
	f.t.Helper()
	if got := string(f.ok(route, body).raw); !strings.HasPrefix(got, want) {
		f.t.Errorf("%s %s gave\n%s want\n%s", route, body, got, want)
	}
}

func TestAttributesInAnswers(t *testing.T) {
	f := newShop(t, Config{})
	f.starts("x/get", `{"ids":[2,1]}`,
		`{"rows":[{"id":2,"vector":[3],"attributes":`+nullAttributes+`},{"id":1,"vector":[1],"attributes":`+fullAttributes+`}]`)
	f.starts("x/get", `{"ids":[1],"attributes":[],"vectors":false}`, `{"rows":[{"id":1}]`)
	f.starts("x/at", `{"like":1,"rank":1}`, `{"rows":[{"rank":1,"id":1,"score":0}]`)
	f.starts("x/at", `{"like":1,"rank":1,"attributes":"*"}`, `{"rows":[{"rank":1,"id":1,"score":0,"attributes":`+fullAttributes+`}]`)
	f.starts("x/rank", `{"like":2,"id":1,"attributes":["sizes","s*e*"]}`,
		`{"rank":2,"id":1,"score":2,"best":2,"worst":2,"attributes":{"sizes":[41,42],"sale":true},"total":2`)
	f.starts("x/gap", `{"like":1,"from":1,"to":2,"attributes":["price"]}`, `{"gap":2,`+
		`"before":{"rank":1,"id":1,"score":0,"attributes":{"price":59.5}},"after":{"rank":2,"id":2,"score":2,"attributes":{"price":null}}`)
	f.starts("x/batch", `{"requests":[{"op":"score","like":1,"id":1,"attributes":["price"]},{"op":"page","like":1,"attributes":["x"]}]}`,
		`{"results":[{"rows":[{"id":1,"score":0,"attributes":{"price":59.5}}],"total":2},{"error":"there is no attribute \"x\"`)
	f.refused(f.post("x/page", `{"like":1,"attributes":["prize"]}`), http.StatusBadRequest, `"title" "price"`)
	equal(t, f.ok("x/count", `{"like":1,"attributes":["price"]}`).Warnings, []string{`"attributes" is not used: count returns no rows`})

	// An answer's attributes are those of the state that it read.
	before := f.ok("x/snapshot", nil).Snapshot
	f.ok("x/attributes", `{"attributes":[{"name":"colour","type":"string"}]}`)
	f.ok("x/upsert", `{"rows":[{"id":1,"vector":[1],"attributes":{"price":7,"colour":"red"}}]}`)
	const ask = `{"like":1,"id":1,"attributes":["*r*"],"snapshot":%q}`
	f.starts("x/score", fmt.Sprintf(ask, before), `{"rows":[{"id":1,"score":0,"attributes":{"price":59.5}}]`)
	f.starts("x/score", fmt.Sprintf(ask, ""), `{"rows":[{"id":1,"score":0,"attributes":{"price":7,"colour":"red"}}]`)
}

func TestWrongAttributesWriteNothing(t *testing.T) {
	f := newShop(t, Config{})
	for attributes, want := range map[string]string{
		`{"prize":1}`: "prize", `{"price":1,"price":2}`: `"price" twice`, `{"price":"low"}`: "price",
		`{"stock":1.5}`: "stock", `{"sizes":[null]}`: "sizes", `{"title":{"a":1}}`: "title", `[1]`: "must be a JSON object",
	} {
		f.refused(f.post("x/upsert", `{"rows":[{"id":5,"vector":[1]},{"id":6,"vector":[1],"attributes":`+attributes+`}]}`),
			http.StatusBadRequest, want)
	}
	equal(t, f.ok("x/count", `{"like":1}`).Count, 2)
}

func TestAttributesCountAgainstTheLimit(t *testing.T) {
	f := newShop(t, Config{Limits: Limits{Body: 10_000}})
	f.ok("x/upsert", `{"rows":[{"id":1,"vector":[1],"attributes":{"title":"`+strings.Repeat("a", 4000)+`"}}]}`)
	f.ok("x/at", `{"like":1,"rank":[1,1],"attributes":["title"]}`)
	f.refused(f.post("x/at", `{"like":1,"rank":[1,1,1],"attributes":["title"]}`), http.StatusRequestEntityTooLarge, "10000 bytes")
	f.refused(f.post("x/get", `{"ids":[1,1,1]}`), http.StatusRequestEntityTooLarge, "10000 bytes")
}

func TestListPagesByID(t *testing.T) {
	f := newFixture(t, Config{Limits: Limits{Rows: 4}})
	f.add("x", line(11), l2)
	f.ok("x/delete", `{"ids":[4]}`)
	request := object{"limit": 5, "exclude": []int{8}}
	var pages []string
	for {
		answer := f.ok("x/list", request)
		var stored storedAnswer
		check(t, json.Unmarshal(answer.raw, &stored))
		for _, row := range stored.Rows {
			equal(t, row.Vector, []float64{float64(row.ID.Int() + 1)})
		}
		if pages = append(pages, strings.Join(idsOf(answer.Rows), " ")); answer.Next == nil {
			break
		}
		request["after"] = answer.Next
	}
	equal(t, pages, []string{"0 1 2 3", "5 6 7 9", "10"})
	f.starts("x/list", `{"after":8,"limit":2,"vectors":false}`, `{"rows":[{"id":9},{"id":10}],"snapshot"`)
	f.refused(f.post("x/list", `{"limit":0}`), http.StatusBadRequest, "at least 1")
}
