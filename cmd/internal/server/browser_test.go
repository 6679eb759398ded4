package server

import (
	"context"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"testing"
	"time"

	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"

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
