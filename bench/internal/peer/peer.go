// Package peer runs NumPy, FAISS and turbovec as methods, each in a Python process of its own.
package peer

import (
	"bytes"
	"context"
	"embed"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/klauspost/cpuid/v2"

	"github.com/rankseek/rankseek/bench/internal/method"
	"github.com/rankseek/rankseek/internal/storage/store"
	"github.com/rankseek/rankseek/lift"
)

//go:embed python/*.py
var modules embed.FS

// script runs the modules in the folder that its argument names.
const script = "import sys; sys.path.insert(0, sys.argv[1]); import peer; peer.main()"

const maxValue = 1e15

// Methods returns the peers, to be run by an interpreter that has the packages of requirements.txt.
// With no interpreter, each peer refuses.
func Methods(python string) []method.Method {
	var methods []method.Method
	add := func(kind method.Kind, names ...string) {
		for _, name := range names {
			m := method.Method{Name: name, Kind: kind, Peer: true, Unbatched: name == "faiss-panorama"}
			m.Build = func(ctx context.Context, data *method.Data, env method.Env) (method.Index, error) {
				return start(ctx, python, m, data, env)
			}
			methods = append(methods, m)
		}
	}
	add(method.Floor, "numpy-pass", "faiss-pass")
	add(method.Exact, "numpy", "faiss-flat", "faiss-panorama")
	add(method.Approximate, "faiss-ivfflat", "faiss-pq", "faiss-ivfpq", "faiss-hnsw", "faiss-lsh", "turbovec")
	return methods
}

type process struct {
	cmd     *exec.Cmd
	stdin   io.WriteCloser
	replies *json.Decoder
	stderr  bytes.Buffer
	info    method.Info

	kind       method.Kind
	rows, near int // of the data, and in an Answer's Near
}

// A reply answers the set-up or a call.
type reply struct {
	Refused, Settings string
	Bytes, Peak       int64
	Seconds           float64
	Found             []byte // little-endian int32, the same number for each query
}

func (r reply) elapsed() time.Duration { return time.Duration(r.Seconds * float64(time.Second)) }

func start(ctx context.Context, python string, m method.Method, data *method.Data, env method.Env) (method.Index, error) {
	switch {
	case python == "":
		return nil, method.Refuse("not installed: run `make peers`, or pass --python")
	case data.Metric == lift.Linear:
		return nil, method.Refuse("takes float32 vectors, not a float64 table")
	case slices.ContainsFunc(data.F32, func(x float32) bool { return x > maxValue || x < -maxValue }):
		return nil, method.Refuse("values beyond %g would overflow its float32 sums", maxValue)
	}
	dir := filepath.Join(env.Dir, "peers")
	err := share(data, dir)
	if err != nil {
		return nil, err
	}
	// -I keeps the working directory and PYTHONPATH from supplying modules.
	p := &process{kind: m.Kind, rows: data.N, near: data.NearRows(env.Eps)}
	p.cmd = exec.CommandContext(ctx, python, "-I", "-c", script, filepath.Join(dir, "python"))
	p.cmd.Env, p.cmd.Stderr = environment(os.Environ(), max(env.QueryThreads, 1)), &p.stderr
	// Zen 4 takes so long over AVX-512's compressing store that NumPy partitions five times faster with AVX2.
	// FAISS must not get this setting, since it chooses its own code by NumPy's list of features.
	if m.Name == "numpy" && cpuid.CPU.VendorID == cpuid.AMD && cpuid.CPU.Family == 25 {
		p.cmd.Env = append(p.cmd.Env, "NPY_DISABLE_CPU_FEATURES=X86_V4 AVX512_ICL AVX512_SPR")
	}
	if p.stdin, err = p.cmd.StdinPipe(); err != nil {
		return nil, err
	}
	stdout, err := p.cmd.StdoutPipe()
	if err != nil {
		return nil, err
	}
	if err := p.cmd.Start(); err != nil {
		return nil, err
	}
	p.replies = json.NewDecoder(stdout)
	built, err := p.ask(ctx, map[string]any{
		"method": m.Name, "metric": data.Metric, "dim": data.Dim, "threads": env.Threads, "seed": env.Seed,
		"rows": filepath.Join(dir, "rows"), "queries": filepath.Join(dir, "queries"),
	})
	if err != nil {
		_ = p.Close()
		return nil, err
	}
	p.info = method.Info{Settings: built.Settings, Bytes: built.Bytes, BuildTime: built.elapsed(), PeakBytes: built.Peak}
	if built.Peak <= 0 {
		p.info.PeakBytes = -1
	}
	return p, nil
}

// environment drops inherited settings that slow OpenBLAS, and has glibc put FAISS's memory on huge pages.
// turbovec reads its number of threads once, when it starts.
func environment(inherited []string, threads int) []string {
	env := slices.DeleteFunc(inherited, func(entry string) bool {
		return strings.HasPrefix(entry, "OPENBLAS_") || strings.HasPrefix(entry, "OMP_NUM_THREADS=")
	})
	return append(env, "GLIBC_TUNABLES=glibc.malloc.hugetlb=1", fmt.Sprint("RAYON_NUM_THREADS=", threads))
}

// share writes the modules, and the rows and the queries as raw float32, once for all peers.
func share(data *method.Data, dir string) error {
	if _, err := os.Stat(dir); !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	if err := os.CopyFS(dir, modules); err != nil {
		return err
	}
	if err := os.WriteFile(filepath.Join(dir, "rows"), store.Bytes(data.F32), 0o600); err != nil {
		return err
	}
	var flat []float32
	for q := range data.Queries {
		flat = append(flat, data.Query32(q)...)
	}
	return os.WriteFile(filepath.Join(dir, "queries"), store.Bytes(flat), 0o600)
}

func (p *process) ask(ctx context.Context, request map[string]any) (r reply, err error) {
	if err = json.NewEncoder(p.stdin).Encode(request); err == nil {
		err = p.replies.Decode(&r)
	}
	if err == nil && r.Refused != "" {
		return r, method.Refuse("%s", r.Refused)
	} else if err == nil {
		return r, nil
	}
	_ = p.Close() // stderr is complete once the process has ended
	if ctx.Err() != nil {
		return r, ctx.Err()
	}
	said := strings.TrimSpace(p.stderr.String())
	if said = said[strings.LastIndexByte(said, '\n')+1:]; said == "" {
		said = fmt.Sprint(p.cmd.ProcessState)
	}
	if strings.HasPrefix(said, "ModuleNotFoundError") {
		said += " (`make peers` installs what it needs)"
	}
	return r, fmt.Errorf("%s stopped: %s", p.cmd.Path, said)
}

func (p *process) Info() method.Info { return p.info }

// Close ends the process, which holds nothing that needs saving.
func (p *process) Close() error {
	if p.cmd.ProcessState == nil {
		_ = p.cmd.Process.Kill()
		_ = p.cmd.Wait()
	}
	return nil
}
