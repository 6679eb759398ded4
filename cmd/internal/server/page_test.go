package server

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/chromedp/cdproto/input"
	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"

	"github.com/rankseek/rankseek/ann"
	"github.com/rankseek/rankseek/internal/oracle"
)

func TestPage(t *testing.T) {
	ctx := newBrowser(t)

	t.Run("drag along the curve", func(t *testing.T) {
		const n = 5000
		b, f, rows := browser{t, ctx}, newFixture(t, Config{}), randomRows(1, n, 4)
		index := f.add("points", rows, l2)
		b.do(chromedp.Navigate(f.web.URL))
		b.says("of 5,000")
		b.enter("text", "42")
		want := oracle.Sort("l2", rows[42], rows)
		b.shows(n/2, want.At(n/2).ID)

		edges := evaluate[[]float64](b, `(r => [r.left, r.right, r.top + r.height / 2])(document.querySelector(".curve").getBoundingClientRect())`)
		left, right, y := edges[0], edges[1], edges[2]
		b.do(chromedp.MouseEvent(input.DispatchMouseEventTypeMousePressed, left-5, y, chromedp.ButtonLeft, chromedp.ClickCount(1)))
		b.shows(1, 42)
		for _, share := range []float64{0.1, 0.3, 0.6, 0.75} {
			b.do(chromedp.MouseEvent(input.DispatchMouseEventTypeMouseMoved, left+share*(right-left), y, chromedp.ButtonLeft))
		}
		b.do(chromedp.MouseEvent(input.DispatchMouseEventTypeMouseReleased, left+0.75*(right-left), y, chromedp.ButtonLeft))
		rank, err := strconv.Atoi(evaluate[string](b, `document.getElementById("chart").ariaValueNow`))
		if err != nil || rank < 0.74*n || rank > 0.76*n {
			t.Fatalf("three quarters along the curve is rank %d (%v)", rank, err)
		}
		b.shows(rank, want.At(rank).ID)
		equal(t, evaluate[float64](b, `Number(document.querySelector("tr.current").cells[2].title)`), want.At(rank).Score)
		b.photograph("drag")
		b.do(chromedp.KeyEvent(kb.ArrowRight))
		b.shows(rank+1, want.At(rank+1).ID)
		b.do(chromedp.KeyEvent(kb.End))
		b.shows(n, want.At(n).ID)

		b.choose("kind", "vector")
		b.enter("text", "[1, -2 0.5,0]")
		want = oracle.Sort("l2", []float32{1, -2, 0.5, 0}, rows)
		b.shows(n/2, want.At(n/2).ID)
		b.do(chromedp.Click("#log"))
		f.Set("points", index, ReadWrite) // the page's snapshot expires, and it takes another
		b.enter("rank", "100")
		b.shows(100, want.At(100).ID)
		b.do(chromedp.EmulateViewport(390, 800))
		b.until(`document.documentElement.scrollWidth <= 390 && document.querySelector(".curve").getBBox().width < 390`)
		b.photograph("narrow")
		b.do(chromedp.EmulateViewport(1280, 800))

		b.enter("rank", "5001")
		b.says("from 1 to 5,000")
		b.enter("text", "1 2 x")
		b.says(`"x" is not a finite number`)
		b.enter("text", "1 2")
		b.says("2 dimensions")
		b.photograph("error")
		for _, url := range evaluate[[]string](b, `performance.getEntriesByType("resource").map(e => e.name)`) {
			if !strings.HasPrefix(url, f.web.URL+"/") {
				t.Errorf("the page loaded %s", url)
			}
		}
	})

	t.Run("token, odd ids and small indexes", func(t *testing.T) {
		const markup = `<img src=x onerror="document.title='ran'">`
		b, f := browser{t, ctx}, newFixture(t, Config{Token: "sesame"})
		f.add("a <b>empty #1", nil, ann.Options{Metric: ann.Cosine, Dim: 2})
		check(t, f.add("large", nil, ann.Options{Metric: ann.IP, Dim: 1}).Upsert(t.Context(), []ann.Record{{ID: ann.IntID(1<<53 + 1), Vector: []float32{1}}}))
		check(t, f.add("text", nil, ann.Options{Metric: ann.L2, Dim: 1, StringIDs: true}).Upsert(t.Context(), []ann.Record{
			{ID: ann.StringID(markup), Vector: []float32{1}}, {ID: ann.StringID("b"), Vector: []float32{2}},
		}))
		b.do(chromedp.Navigate(f.web.URL))
		b.says("needs a token")
		b.enter("token", "wrong")
		b.says("token is wrong")
		b.enter("token", "sesame")
		b.says("This index is empty")
		b.choose("index", "large")
		b.shows(1, 1<<53+1)
		b.choose("index", "text")
		b.says("of 2")
		b.enter("text", "b")
		b.shows(1, "b")
		b.do(chromedp.Click("tr:not(.current) button"))
		b.shows(1, markup)
		equal(t, evaluate[string](b, `document.title + document.images.length`), "rankseek0")
		b.photograph("ids")
	})

	t.Run("filter, attributes, a known id and the address", func(t *testing.T) {
		const n, markup = 3000, `<img src=x onerror="document.title='ran'">`
		b, f, rows := browser{t, ctx}, newFixture(t, Config{}), randomRows(2, n, 4)
		f.add("first", line(3), l2)
		index := f.add("shop", nil, ann.Options{Metric: ann.L2, Dim: 4, Attributes: []ann.Attribute{
			{Name: "title", Type: ann.AttrString}, {Name: "price", Type: ann.AttrFloat64},
			{Name: "<b>code", Type: ann.AttrInt64}, {Name: "tags", Type: ann.AttrStringList},
		}})
		records := make([]ann.Record, n)
		for i := range records {
			records[i] = ann.Record{ID: ann.IntID(int64(i)), Vector: rows[i], Attributes: map[string]any{
				"title": fmt.Sprint("Trail shoe no. ", i), "price": i % 100, "tags": []string{"new", "sale"}[:i%3],
			}}
		}
		records[7].Attributes = map[string]any{"title": markup, "price": 7.5, "<b>code": int64(1<<53 + 1)}
		check(t, index.Upsert(t.Context(), records))
		all := oracle.Sort("l2", rows[42], rows)
		cheap := slices.DeleteFunc(slices.Clone(all), func(hit oracle.Hit[int64]) bool { return hit.ID%100 >= 10 })
		rank := 1 + slices.IndexFunc(cheap, func(hit oracle.Hit[int64]) bool { return hit.ID == 7 })

		b.do(chromedp.Navigate(f.web.URL + "/#index=shop&like=42"))
		b.shows(n/2, all[n/2-1].ID)
		b.enter("where", "price = 10")
		b.says(`write "=="`)
		equal(t, evaluate[int](b, `document.activeElement.selectionStart`), 6)
		b.photograph("mistake")
		b.enter("where", "price < 0")
		b.says("No row passes")
		b.enter("where", "price < 10")
		b.shows(150, cheap[149].ID)
		b.says("of 300 that pass")

		b.enter("known", "7")
		b.shows(rank, 7)
		b.says(fmt.Sprintf("Id 7 is at rank %d.", rank))
		cells := func(row string) []string {
			return evaluate[[]string](b, `[...document.querySelector("`+row+`").cells].slice(3).map(cell => cell.textContent)`)
		}
		equal(t, cells("thead tr"), []string{"title", "price", "<b>code", "tags"})
		equal(t, cells("tr.current"), []string{markup, "7.5", "9007199254740993", "null"})
		equal(t, evaluate[string](b, `document.title + document.querySelectorAll("img, b").length`), "rankseek0")
		b.do(chromedp.Click("#log"))
		b.photograph("filter")
		b.enter("known", "50")
		b.says("filter leaves")

		// The curve is made of cubics, and never turns back.
		equal(t, evaluate[int](b, `(d => d.split("C").length - 1)(document.querySelector(".curve").getAttribute("d"))`) > 15, true)
		equal(t, evaluate[bool](b, `(curve => Array.from({length: 500}, (_, i) => curve.getPointAtLength(curve.getTotalLength() * i / 499))
			.every((p, i, all) => i == 0 || p.x > all[i-1].x - 0.01 && p.y < all[i-1].y + 0.01))(document.querySelector(".curve"))`), true)

		link := evaluate[string](b, "location.href")
		evaluate[bool](b, "(history.back(), true)")
		b.shows(n/2, all[n/2-1].ID)
		b.do(chromedp.Navigate("about:blank"), chromedp.Navigate(link))
		b.shows(rank, 7)
		equal(t, evaluate[string](b, `document.getElementById("where").value + document.getElementById("log").checked`), "price < 10true")
		b.enter("attributes", "colour")
		b.says(`no attribute "colour"`)
		b.until(`!document.querySelector("tbody tr")`)
		b.enter("attributes", "p*, tags")
		b.shows(rank, 7)
		equal(t, cells("thead tr"), []string{"price", "tags"})
		b.do(chromedp.EmulateViewport(390, 800))
		b.until(`document.documentElement.scrollWidth <= 390`)
		b.photograph("filter-narrow")
		b.do(chromedp.EmulateViewport(1280, 800), chromedp.Navigate("about:blank"), chromedp.Navigate(f.web.URL+"/#index=gone&like=1"))
		b.says(`no index named "gone"`)
	})

	t.Run("a page of another origin cannot write", func(t *testing.T) {
		b, f := browser{t, ctx}, newFixture(t, Config{})
		index := f.add("x", line(3), l2)
		other := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { fmt.Fprint(w, "another site") }))
		defer other.Close()
		b.do(chromedp.Navigate(other.URL))
		evaluate[bool](b, fmt.Sprintf(`Promise.allSettled([
			{mode: "no-cors", body: '{"ids":[0]}'},
			{mode: "no-cors", body: new Blob(['{"ids":[1]}'])},
			{headers: {"Content-Type": "application/json"}, body: '{"ids":[2]}'},
		].map(options => fetch(%q, {method: "POST", ...options}))).then(() => true)`, f.web.URL+"/v1/indexes/x/delete"))
		equal(t, index.Len(), 3)
		if metrics := string(f.get("/metrics").raw); !strings.Contains(metrics, `route="delete",status="403"} 2`) {
			t.Errorf("the two requests that need no preflight did not arrive and get refused:\n%s", metrics)
		}
	})
}
