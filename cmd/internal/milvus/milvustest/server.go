package milvustest

import (
	"context"
	"errors"
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"sync"
	"testing"
	"time"

	"github.com/milvus-io/milvus-proto/go-api/v2/milvuspb"

	"github.com/rankseek/rankseek/cmd/internal/milvus/remote"
	"github.com/rankseek/rankseek/internal/milvusconn"
	"github.com/rankseek/rankseek/internal/testenv"
)

// A Server is started by the first test that needs it, and shared by the rest.
type Server struct {
	Name    string
	Token   string // of its administrator, if it checks
	Address string // set by Start

	command func(env, dir, port string) (*exec.Cmd, error)
	once    sync.Once
	err     error
	cmd     *exec.Cmd
	dir     string
}

var (
	// Standalone is the full server, with authorisation switched on.
	Standalone = &Server{Name: "standalone", Token: "root:Milvus", command: standalone}
	// Lite is Milvus Lite 3. It returns a query's rows in the order of insertion, and has no window.
	Lite = &Server{Name: "lite", command: func(env, dir, port string) (*exec.Cmd, error) {
		return exec.Command(env+"/bin/milvus-lite", "server", "--data-dir", dir+"/data", "--host", "127.0.0.1", "--port", port), nil
	}}
	// Lite2 is Milvus Lite 2. It has 16-bit vectors, and reports a failure only in Status.Code.
	Lite2 = &Server{Name: "lite2", command: func(env, dir, port string) (*exec.Cmd, error) {
		const script = "import os, sys; from milvus_lite.server import Server; s = Server(*sys.argv[1:]);" +
			"os.execve(s.milvus_bin, s.args, {**os.environ, 'LD_LIBRARY_PATH': os.path.dirname(s.milvus_bin)})"
		return exec.Command(env+"/bin/python", "-c", script, dir+"/data.db", "127.0.0.1:"+port), nil
	}}
)

func standalone(env, dir, port string) (*exec.Cmd, error) {
	// The launcher unpacks its binaries into the data directory. The link keeps them for the next run.
	unpacked := filepath.Join(env, "unpacked")
	err := errors.Join(os.MkdirAll(unpacked, 0o755), os.Symlink(unpacked, filepath.Join(dir, "bin")))
	return exec.Command(env+"/bin/milvus-server", "--data", dir, "--proxy-port", port, "--authorization-enabled", "true",
		"--extra-config", "log.level=warn",
		// Quotas then hold for a collection that sets one.
		"--extra-config", "quotaAndLimits.dql.enabled=true",
		// Without these two, a stalled machine makes the server give itself up for dead.
		"--extra-config", "common.session.ttl=3600",
		"--extra-config", "queryCoord.heartbeatAvailableInterval=3600000",
	), err
}

// Python returns an interpreter that has pymilvus.
func Python(t testing.TB) string { return filepath.Join(Lite.environment(t), "bin", "python") }

// Node returns the command that runs a script with the Node SDK at hand.
func Node(t testing.TB, args ...string) *exec.Cmd {
	t.Helper()
	env := filepath.Join(testenv.Root(t), ".tools", "milvus-node")
	if _, err := os.Stat(filepath.Join(env, "sdk")); err != nil {
		testenv.Missing(t, "the Node SDK is not installed: run `make milvus-servers`")
	}
	cmd := exec.CommandContext(t.Context(), filepath.Join(env, "bin", "node"), args...)
	cmd.Env = append(os.Environ(), "NODE_PATH="+filepath.Join(env, "node_modules"))
	return cmd
}

func (s *Server) environment(t testing.TB) string {
	t.Helper()
	env := filepath.Join(testenv.Root(t), ".tools", "milvus-"+s.Name)
	if _, err := os.Stat(filepath.Join(env, "installed")); err != nil {
		testenv.Missing(t, "Milvus ("+s.Name+") is not installed: run `make milvus-servers`")
	}
	return env
}

// Start returns the server once it answers.
func (s *Server) Start(t testing.TB) *Server {
	t.Helper()
	if testing.Short() {
		t.Skip("starts a Milvus server")
	}
	env := s.environment(t)
	if s == Standalone && noNamespace != "" {
		testenv.Missing(t, noNamespace)
	}
	s.once.Do(func() { s.err = s.start(env) })
	if s.err != nil {
		t.Fatalf("starting Milvus (%s): %v", s.Name, s.err)
	}
	return s
}

// Config says how the administrator connects.
func (s *Server) Config() milvusconn.Config { return milvusconn.Config{URI: s.Address, Token: s.Token} }

func (s *Server) start(env string) (err error) {
	free, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		return err
	}
	s.Address = free.Addr().String()
	free.Close()
	if s.dir, err = os.MkdirTemp("", "milvus-"+s.Name); err != nil {
		return err
	}
	log, err := os.Create(filepath.Join(s.dir, "log"))
	if err != nil {
		return err
	}
	defer log.Close()
	_, port, _ := net.SplitHostPort(s.Address)
	if s.cmd, err = s.command(env, s.dir, port); err != nil {
		return err
	}
	s.cmd.Stdout, s.cmd.Stderr = log, log
	if err := s.cmd.Start(); err != nil {
		return err
	}
	conn, err := remote.Dial(s.Config())
	if err != nil {
		return err
	}
	defer conn.Close()
	for range 900 {
		time.Sleep(200 * time.Millisecond)
		err = conn.CallAs(context.Background(), conn.Credentials(s.Token), "ShowCollections", &milvuspb.ShowCollectionsRequest{}, &milvuspb.ShowCollectionsResponse{})
		if err == nil {
			return nil
		}
	}
	output, _ := os.ReadFile(log.Name())
	return fmt.Errorf("%w\n%s", err, output)
}

func (s *Server) stop() {
	if s.cmd != nil && s.cmd.Process != nil {
		_ = s.cmd.Process.Signal(os.Interrupt) // it may have died already
		defer time.AfterFunc(5*time.Second, func() { _ = s.cmd.Process.Kill() }).Stop()
		_ = s.cmd.Wait() // an interrupted server fails
	}
	if s.dir != "" {
		os.RemoveAll(s.dir)
	}
}
