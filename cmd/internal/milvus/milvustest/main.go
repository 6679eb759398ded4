// Package milvustest runs real Milvus servers for tests, from the environments that `make milvus-servers` installs.
//
// The standalone server listens on every interface. So the test binary runs itself again in new network and process
// namespaces: nothing outside can reach a server, and none outlives the tests.
package milvustest

import (
	"errors"
	"flag"
	"fmt"
	"os"
	"os/exec"
	"slices"
	"testing"
)

const insideVariable = "RANKSEEK_TEST_NAMESPACE"

// noNamespace says why the tests run outside a namespace. It is empty inside one.
var noNamespace string

// Main runs the tests and then stops the servers that they started. Call it from TestMain.
func Main(m *testing.M) int {
	if os.Getenv(insideVariable) == "" {
		status, err := runInNamespace()
		if err == nil {
			return status
		}
		noNamespace = err.Error()
	}
	// The tests mostly wait for the server's clock, so more of them fit than there are cores.
	if err := flag.Set("test.parallel", "6"); err != nil {
		panic(err)
	}
	defer func() {
		for _, server := range []*Server{Standalone, Lite, Lite2} {
			server.stop()
		}
	}()
	return m.Run()
}

func runInNamespace() (int, error) {
	enter := []string{"--net", "--pid", "--fork", "--kill-child", "--mount-proc"}
	if os.Geteuid() != 0 {
		enter = append(enter, "--user", "--map-root-user")
	}
	const loopback = `PATH=$PATH:/usr/sbin:/sbin ip link set lo up`
	if output, err := exec.Command("unshare", slices.Concat(enter, []string{"sh", "-c", loopback})...).CombinedOutput(); err != nil {
		return 0, fmt.Errorf("cannot make a network namespace with unshare and ip: %w: %s", err, output)
	}
	cmd := exec.Command("unshare", slices.Concat(enter, []string{"sh", "-c", loopback + ` && exec "$@"`, "sh"}, os.Args)...)
	cmd.Env = append(os.Environ(), insideVariable+"=1")
	cmd.Stdout, cmd.Stderr = os.Stdout, os.Stderr
	err := cmd.Run()
	if exit, ok := errors.AsType[*exec.ExitError](err); ok {
		return exit.ExitCode(), nil
	}
	return 0, err
}
