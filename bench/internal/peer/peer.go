// Package peer runs FAISS and NumPy as methods, each in a Python process of its own.
package peer

import (
	"bytes"
	"context"
	_ "embed"
	"encoding/binary"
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

	"github.com/rankseek/rankseek/bench/internal/method"
	"github.com/rankseek/rankseek/internal/storage/store"
	"github.com/rankseek/rankseek/lift"
)

//go:embed peer.py
var script string

const maxValue = 1e15

// Methods returns the peers, to be run by an interpreter that has the packages of requirements.txt.
// Of a batch, only the first judged queries return their lists. With no interpreter, each peer refuses.
func Methods(python string, judged int) []method.Method {
	var methods []method.Method
	add := func(kind method.Kind, names ...string) {
		for _, name := range names {
			build := func(ctx context.Context, data *method.Data, env method.Env) (method.Index, error) {
				return start(ctx, python, name, judged, data, env)
			}
			methods = append(methods, method.Method{Name: name, Kind: kind, Peer: true, Build: build})
		}
	}
	add(method.Exact, "numpy", "faiss-flat", "faiss-panorama")
	add(method.Approximate, "faiss-ivfflat", "faiss-pq", "faiss-ivfpq", "faiss-hnsw", "faiss-lsh")
	return methods
}

type process struct {
	cmd     *exec.Cmd
	stdin   io.WriteCloser
	replies *json.Decoder
	stderr  bytes.Buffer
	info    method.Info
}

// A reply answers the set-up or a call.
type reply struct {
	Refused, Settings string
	Bytes, Peak       int64
	Seconds           float64
	Rows              []int64
	Near              [][]byte // little-endian int64
}

func (r reply) elapsed() time.Duration { return time.Duration(r.Seconds * float64(time.Second)) }

func start(ctx context.Context, python, name string, judged int, data *method.Data, env method.Env) (method.Index, error) {
	switch {
	case python == "":
		return nil, method.Refuse("not installed: run `make peers`, or pass --python")
	case data.Metric == lift.Linear:
		return nil, method.Refuse("takes float32 vectors, not a float64 table")
	case slices.ContainsFunc(data.F32, func(x float32) bool { return x > maxValue || x < -maxValue }):
		return nil, method.Refuse("values beyond %g would overflow its float32 sums", maxValue)
	}
	rows, queries, err := share(data, env.Dir)
	if err != nil {
		return nil, err
	}
	// -I keeps the working directory and PYTHONPATH from supplying modules.
	p := &process{cmd: exec.CommandContext(ctx, python, "-I", "-c", script)}
	p.cmd.Env, p.cmd.Stderr = environment(os.Environ()), &p.stderr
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
		"method": name, "metric": data.Metric, "dim": data.Dim, "rows": rows, "queries": queries, "judged": judged,
		"threads": env.Threads, "seed": env.Seed, "near": data.NearRows(env.Eps), "margin": method.Margin,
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
func environment(inherited []string) []string {
	env := slices.DeleteFunc(inherited, func(entry string) bool {
		return strings.HasPrefix(entry, "OPENBLAS_") || strings.HasPrefix(entry, "OMP_NUM_THREADS=")
	})
	return append(env, "GLIBC_TUNABLES=glibc.malloc.hugetlb=1")
}

// share writes the rows and the queries as raw float32, once for all peers.
func share(data *method.Data, dir string) (rows, queries string, err error) {
	rows, queries = filepath.Join(dir, "peer-rows"), filepath.Join(dir, "peer-queries")
	if _, err := os.Stat(queries); !errors.Is(err, fs.ErrNotExist) {
		return rows, queries, err
	}
	if err := os.WriteFile(rows, store.Bytes(data.F32), 0o600); err != nil {
		return "", "", err
	}
	var flat []float32
	for q := range data.Queries {
		flat = append(flat, data.Query32(q)...)
	}
	return rows, queries, os.WriteFile(queries, store.Bytes(flat), 0o600)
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

func (p *process) Search(ctx context.Context, call method.Call) ([]method.Answer, time.Duration, error) {
	r, err := p.ask(ctx, map[string]any{"from": call.From, "to": call.To, "rank": call.Rank, "threads": call.Threads})
	if err != nil {
		return nil, 0, err
	}
	answers := make([]method.Answer, len(r.Rows))
	for i, row := range r.Rows {
		answers[i].Row = row
		if i < len(r.Near) {
			answers[i].Near = decode(r.Near[i])
		}
	}
	return answers, r.elapsed(), nil
}

func (p *process) Top(ctx context.Context, queries, k int) ([][]int64, error) {
	r, err := p.ask(ctx, map[string]any{"to": queries, "top": k})
	lists := make([][]int64, len(r.Near))
	for i, list := range r.Near {
		lists[i] = decode(list)
	}
	return lists, err
}

func decode(list []byte) []int64 {
	rows := make([]int64, len(list)/8)
	for i := range rows {
		rows[i] = int64(binary.LittleEndian.Uint64(list[8*i:]))
	}
	return rows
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
