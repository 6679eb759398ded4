package main

import (
	"bufio"
	"io"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/rankseek/rankseek/internal/testenv"
)

// A sidecar is `rankseek serve` in a process of its own, with the name of its index.
type sidecar struct {
	t       *testing.T
	process *exec.Cmd
	url     string
	name    string
	client  *http.Client
}

func startSidecar(t *testing.T, dir string, flags ...string) sidecar {
	t.Helper()
	process := exec.Command("rankseek", append([]string{"serve", dir, "--listen", "127.0.0.1:0"}, flags...)...)
	process.Env = append(os.Environ(), "RANKSEEK_TOKEN=sesame")
	process.Stderr = t.Output()
	stdout, err := process.StdoutPipe()
	if err == nil {
		err = process.Start()
	}
	if err != nil {
		t.Fatal(err)
	}
	s := sidecar{t: t, process: process, name: "notes", client: http.DefaultClient}
	t.Cleanup(func() { _ = s.end(os.Kill) })
	if s.url, err = bufio.NewReader(stdout).ReadString('\n'); err != nil {
		t.Fatalf("the server printed no URL: %v", err)
	}
	return s
}

func (s sidecar) end(signal os.Signal) error {
	if err := s.process.Process.Signal(signal); err != nil {
		return err
	}
	return s.process.Wait()
}

func (s sidecar) post(token, route, body string) string {
	s.t.Helper()
	return s.send(http.MethodPost, token, "/"+route, body)
}

func (s sidecar) send(method, token, route, body string) string {
	s.t.Helper()
	request, err := http.NewRequest(method, strings.TrimSpace(s.url)+"/v1/indexes/"+s.name+route, strings.NewReader(body))
	if err != nil {
		s.t.Fatal(err)
	}
	request.Header.Set("Authorization", "Bearer "+token)
	response, err := s.client.Do(request)
	if err != nil {
		s.t.Fatal(err)
	}
	defer response.Body.Close()
	answer, err := io.ReadAll(response.Body)
	if err != nil {
		s.t.Fatal(err)
	}
	return string(answer)
}

func (s sidecar) expect(route, body, want string) {
	s.t.Helper()
	if got := s.post("sesame", route, body); !strings.Contains(got, want) {
		s.t.Errorf("%s %s gave %s, want %s", route, body, got, want)
	}
}

func TestServeLifecycle(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("needs SIGTERM")
	}
	dir := filepath.Join(t.TempDir(), "notes")
	create := []string{"--create", "--metric", "l2", "--dim", "2", "--string-ids"}
	writer := startSidecar(t, dir, create...)
	reader := startSidecar(t, dir, "--read-only")
	if got := writer.post("guess", "count", `{"vector":[0,0]}`); !strings.Contains(got, "unauthenticated") {
		t.Errorf("a wrong token gave %s", got)
	}
	writer.expect("upsert", `{"rows":[{"id":"a","vector":[3,4]},{"id":"b","vector":[0,1]}]}`, `"upserted":2`)
	writer.expect("delete", `{"ids":["b"]}`, `"deleted":1`)
	const kept = `{"rows":[{"rank":1,"id":"a","score":5}],"total":1,`

	reader.expect("delete", `{"ids":["a"]}`, "read-only")
	for tries := 0; !strings.Contains(reader.post("sesame", "page", `{"vector":[0,0]}`), kept); tries++ {
		if tries == 600 {
			t.Fatal("the read-only server never saw the writes")
		}
		time.Sleep(50 * time.Millisecond)
	}

	for want, flags := range map[string][]string{"--read-only": nil, "exists with --metric l2 --dim 2": {"--create", "--metric", "ip", "--dim", "2"}} {
		second := exec.CommandContext(t.Context(), "rankseek", append([]string{"serve", dir, "--listen", "127.0.0.1:0"}, flags...)...)
		if out, err := second.CombinedOutput(); err == nil || !strings.Contains(string(out), want) {
			t.Errorf("a second server with %v: %v: %s", flags, err, out)
		}
	}

	if writer.end(os.Kill) == nil {
		t.Error("the writer had ended before it was killed")
	}
	writer = startSidecar(t, dir, create...)
	writer.expect("page", `{"vector":[0,0]}`, kept)
	for _, s := range []sidecar{writer, reader} {
		if err := s.end(syscall.SIGTERM); err != nil {
			t.Errorf("shutting down: %v", err)
		}
	}
}

func TestCreatedIndexesOutliveTheServer(t *testing.T) {
	root := t.TempDir()
	flags := []string{"--allow-create", root, "--create", "--metric", "l2", "--dim", "1", "--attributes", "a:b:list<int64>"}
	s := startSidecar(t, filepath.Join(root, "notes"), flags...)
	s.expect("upsert", `{"rows":[{"id":1,"vector":[1],"attributes":{"a:b":[2]}}]}`, `"upserted":1`)
	s.name = "more"
	if got := s.send(http.MethodPut, "sesame", "", `{"metric":"ip","dim":2}`); !strings.Contains(got, `"metric":"ip"`) {
		t.Fatal(got)
	}
	s.expect("upsert", `{"rows":[{"id":1,"vector":[1,2]}]}`, `"upserted":1`)
	_ = s.end(os.Kill)

	s = startSidecar(t, filepath.Join(root, "notes"), flags...)
	s.expect("get", `{"ids":[1]}`, `"attributes":{"a:b":[2]}`)
	s.name = "more"
	s.expect("score", `{"like":1,"id":1}`, `"score":5`)
}

func TestAnnBenchmarksModule(t *testing.T) {
	test := exec.CommandContext(t.Context(), testenv.Python(t), "-B", filepath.Join(testenv.Root(t), "annbench", "algorithm", "module_test.py"))
	if out, err := test.CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, out)
	}
}
