package milvus_test

import (
	"bufio"
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"testing"

	"github.com/milvus-io/milvus-proto/go-api/v2/milvuspb"
	"github.com/milvus-io/milvus-sdk-go/v2/client"

	"github.com/rankseek/rankseek/cmd/internal/milvus/milvustest"
	"github.com/rankseek/rankseek/internal/milvusconn"
)

var binaryDir string

var buildBinary = sync.OnceValue(func() (err error) {
	if binaryDir, err = os.MkdirTemp("", "rankseek"); err != nil {
		return err
	}
	if output, err := exec.Command("go", "build", "-buildvcs=false", "-o", binaryDir, "../../rankseek").CombinedOutput(); err != nil {
		return fmt.Errorf("%w: %s", err, output)
	}
	return nil
})

func removeBinary() {
	if binaryDir != "" {
		os.RemoveAll(binaryDir)
	}
}

func command(t testing.TB, args ...string) *exec.Cmd {
	t.Helper()
	check(t, buildBinary())
	cmd := exec.Command(filepath.Join(binaryDir, "rankseek"), args...)
	cmd.Env = append(os.Environ(), "MILVUS_TOKEN=")
	return cmd
}

func rankseek(t testing.TB, args ...string) (output string, status int) {
	t.Helper()
	cmd := command(t, args...)
	text, _ := cmd.CombinedOutput() // the status tells
	return string(text), cmd.ProcessState.ExitCode()
}

// serveCommand starts `rankseek milvus serve`, and checks at the end that an interrupt stops it cleanly.
func serveCommand(t testing.TB, server *milvustest.Server, flags ...string) *running {
	t.Helper()
	cmd := command(t, append([]string{"milvus", "serve", "--uri", server.Address, "--listen", "127.0.0.1:0", "--http", "127.0.0.1:0"}, flags...)...)
	cmd.Env, cmd.Stderr = append(cmd.Env, "MILVUS_TOKEN="+server.Token), t.Output()
	stdout := bufio.NewReader(must(cmd.StdoutPipe())(t))
	check(t, cmd.Start())
	t.Cleanup(func() {
		check(t, cmd.Process.Signal(os.Interrupt))
		check(t, cmd.Wait())
	})
	front := &running{}
	must(fmt.Fscanf(stdout, "milvus %s\nhttp %s\n", &front.uri, &front.url))(t)
	return front
}

func TestServeCommandWithTLSOnAnImportedIndex(t *testing.T) {
	t.Parallel()
	server := milvustest.Lite.Start(t)
	tb := table{server: server}.create(t, randomRows(1, 0, 100))
	dir := t.TempDir()
	if output, status := rankseek(t, "milvus", "import", "--uri", server.Address, "--collection", tb.name, "-o", filepath.Join(dir, tb.name)); status != 0 {
		t.Fatal(output)
	}
	_, certFile, keyFile := milvustest.Certificate(t)
	front := serveCommand(t, server, "--collection", tb.name+".vector", "--dir", dir, "--tls-cert", certFile, "--tls-key", keyFile)
	end := must(milvusconn.Config{URI: front.uri, CAFile: certFile}.Endpoint())(t)
	sdk := must(client.NewClient(t.Context(), client.Config{Address: end.Address, DialOptions: end.DialOptions()}))(t)
	defer sdk.Close()
	tb.agrees(t, "over TLS", sdk)

	table{server: server, name: tb.name + "_copy"}.create(t, nil)
	for collection, want := range map[string]string{tb.name: "another", tb.name + "_copy.tag": "no float", "../up": "not a collection's name"} {
		output, status := rankseek(t, "milvus", "serve", "--uri", server.Address, "--collection", collection, "--dir", dir, "--listen", "127.0.0.1:0", "--http", "")
		if status != 1 || !strings.Contains(output, want) {
			t.Errorf("%s: status %d, want an error with %q: %s", collection, status, want, output)
		}
	}
}

func TestBenchCommand(t *testing.T) {
	onServers(t, func(t *testing.T, server *milvustest.Server) {
		check(t, dial(t, server.Address, server.Token, "").CreateDatabase(t.Context(), "bench"))
		bystander := table{server: server, database: "bench", name: "rankseek_bench_mine"}.create(t, nil)
		methods, deep := "milvus-*", 17000
		if server == milvustest.Lite {
			methods = "milvus-flat" // it has no window, and ignores the other indexes' settings
		}
		var csv strings.Builder
		for _, r := range randomRows(1, 0, deep+500) {
			csv.WriteString(strings.ReplaceAll(strings.Trim(fmt.Sprint(r.vector[:4]), "[]"), " ", ",") + "\n")
		}
		dir := t.TempDir()
		check(t, os.WriteFile(dir+"/rows.csv", []byte(csv.String()), 0o600))
		output, status := rankseek(t, "bench", dir+"/rows.csv", "--metric", "l2", "--out", dir+"/out", "--methods", methods, "--ranks", fmt.Sprint("10,", deep),
			"--batch-ranks", "10", "--count", "2", "--batch", "2", "--milvus", "http://"+server.Address+"/bench", "--milvus-token", server.Token)
		if status != 0 {
			t.Fatal(output)
		}
		results := string(must(os.ReadFile(dir + "/out/results.json"))(t))
		if strings.Contains(results, "root:Milvus") {
			t.Error("the results hold the password")
		}
		checkCells(t, results, deep, server == milvustest.Standalone)
		// The SDK's own listing goes by ids, which Milvus Lite lacks.
		left := must(bystander.admin.(*client.GrpcClient).Service.ShowCollections(t.Context(), &milvuspb.ShowCollectionsRequest{}))(t).GetCollectionNames()
		if len(left) != 1 || left[0] != bystander.name {
			t.Errorf("%q are left, want only the bystander", left)
		}
	})
}

func checkCells(t *testing.T, results string, deep int, hasWindow bool) {
	t.Helper()
	type cell struct {
		Method, Work, Refused string
		Rank, Queries         int
		Hit                   float64 `json:"exact_hit_rate"`
	}
	var file struct{ Sets []struct{ Cells []cell } }
	check(t, json.Unmarshal([]byte(results), &file))
	cells, past := map[string]cell{}, fmt.Sprint(" single ", deep)
	for _, c := range file.Sets[0].Cells {
		cells[fmt.Sprint(c.Method, " ", c.Work, " ", c.Rank)] = c
	}
	deepest := "milvus-flat"
	if hasWindow {
		deepest += "-paged"
	}
	for _, name := range []string{"milvus-flat single 10", "milvus-flat batch 10", deepest + past} {
		if cells[name].Hit != 1 {
			t.Errorf("%s should be exact: %+v", name, cells[name])
		}
	}
	if !hasWindow {
		return
	}
	for _, method := range []string{"milvus-flat", "milvus-ivf-flat", "milvus-hnsw"} {
		if near, deep, paged := cells[method+" single 10"], cells[method+past], cells[method+"-paged"+past]; near.Queries == 0 ||
			!strings.Contains(deep.Refused, "16384") || paged.Queries == 0 {
			t.Errorf("%s should answer, refuse and page: %+v, %+v, %+v", method, near, deep, paged)
		}
	}
}
