package server

import (
	"context"
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/chromedp/cdproto/input"
	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"

	"github.com/rankseek/rankseek/ann"
	"github.com/rankseek/rankseek/internal/oracle"
	"github.com/rankseek/rankseek/internal/testenv"
)

type browser struct {
	t   *testing.T
	ctx context.Context
}

// newBrowser starts headless Chromium: RANKSEEK_BROWSER, or the one on PATH.
func newBrowser(t *testing.T) context.Context {
	if testing.Short() {
		t.Skip("needs a browser")
	}
	for _, name := range []string{os.Getenv("RANKSEEK_BROWSER"), "chromium", "chromium-browser", "google-chrome"} {
		path, err := exec.LookPath(name)
		if err != nil {
			continue
		}
		ctx, closeAllocator := chromedp.NewExecAllocator(context.Background(), append(chromedp.DefaultExecAllocatorOptions[:],
			chromedp.ExecPath(path), chromedp.DisableGPU, chromedp.WindowSize(1280, 900), chromedp.StartTimeout(5*time.Minute),
			chromedp.Flag("disable-quic", true), chromedp.Flag("disable-component-update", true), chromedp.Flag("no-proxy-server", true),
			chromedp.Flag("host-resolver-rules", "MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"))...)
		t.Cleanup(closeAllocator)
		ctx, closeBrowser := chromedp.NewContext(ctx)
		t.Cleanup(closeBrowser)
		return ctx
	}
	testenv.Missing(t, "no Chromium on PATH: install it, or set RANKSEEK_BROWSER")
	return nil
}

func (b browser) do(steps ...chromedp.Action[chromedp.Void]) {
	b.t.Helper()
	check(b.t, chromedp.Do(b.ctx, steps...))
}

func evaluate[T any](b browser, expression string) T {
	b.t.Helper()
	value, err := chromedp.Run(b.ctx, chromedp.Evaluate[T](expression, chromedp.EvalAwaitPromise))
	check(b.t, err)
	return value
}

func (b browser) until(expression string) {
	b.t.Helper()
	for tries := 0; !evaluate[bool](b, "Boolean("+expression+")"); tries++ {
		if tries == 1000 {
			b.t.Fatalf("never true: %s\nThe page reads:\n%s", expression, evaluate[string](b, "document.body.innerText"))
		}
		time.Sleep(20 * time.Millisecond)
	}
}

// enter types into a field and presses Enter.
func (b browser) enter(id, text string) {
	b.t.Helper()
	evaluate[bool](b, fmt.Sprintf(`{ const e = document.getElementById(%q); e.value = ""; e.focus(); true }`, id))
	b.do(chromedp.KeyEvent(text + kb.Enter))
}

func (b browser) choose(id, value string) {
	b.t.Helper()
	evaluate[bool](b, fmt.Sprintf(`{ const e = document.getElementById(%q); e.value = %q; e.dispatchEvent(new Event("change")) }`, id, value))
}

func (b browser) says(text string) {
	b.t.Helper()
	b.until(fmt.Sprintf(`document.body.innerText.includes(%q)`, text))
}

// shows waits until the marked row of the table has this rank and id.
func (b browser) shows(rank int, id any) {
	b.t.Helper()
	b.until(`document.body.ariaBusy == "false"`)
	b.until(fmt.Sprintf(`(r => r?.cells[0].textContent.replaceAll(",", "") == "%d" && r.cells[1].textContent === %q)(document.querySelector("tr.current"))`,
		rank, fmt.Sprint(id)))
}

// photograph saves a screenshot in the folder RANKSEEK_SCREENSHOTS, if that is set.
func (b browser) photograph(name string) {
	if dir := os.Getenv("RANKSEEK_SCREENSHOTS"); dir != "" {
		png, err := chromedp.Run(b.ctx, chromedp.FullScreenshot(100))
		check(b.t, err)
		check(b.t, os.WriteFile(filepath.Join(dir, name+".png"), png, 0o644))
	}
}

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
