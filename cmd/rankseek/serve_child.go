package main

import (
	"context"
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"os/signal"
	"runtime"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/rankseek/rankseek/ann"
	"github.com/rankseek/rankseek/cmd/internal/operation"
	"github.com/rankseek/rankseek/cmd/internal/server"
)

// childDefaults are the flags' defaults under --child. The one caller spends its own memory, so it
// meets no limit.
var childDefaults = map[string]string{
	"max-body": "1TB", "max-rows": "1000000000000", "max-queries": "1000000000000", "max-ids": "1000000000000",
	"max-queue": "1000000", "log-level": "warn",
}

// childIndex is the name under which a child serves its index, whatever the directory's.
const childIndex = "index"

// serveAsChild serves one index to the program that started it, and to nobody else. Its one line on
// standard output is JSON: where to connect, or why not.
func serveAsChild(cmd *cobra.Command, dirs []string, flags *serveFlags) error {
	ready := false
	err := runChild(cmd, dirs, flags, func(address map[string]string) {
		ready = true
		_ = json.NewEncoder(cmd.OutOrStdout()).Encode(address) // a parent that cannot read it has closed stdin too
	})
	if told := err; err != nil && !ready {
		if errors.As(err, new(usageError)) {
			told = operation.Mistake(err.Error())
		}
		fmt.Fprintf(cmd.OutOrStdout(), "%s\n", server.ErrorJSON(told))
	}
	return err
}

func runChild(cmd *cobra.Command, dirs []string, flags *serveFlags,
	announce func(map[string]string)) (err error) {
	if err := setChildDefaults(cmd, dirs); err != nil {
		return err
	}
	config, err := flags.config(cmd)
	if err != nil {
		return err
	}
	empty, err := flags.emptyIndex(cmd)
	if err != nil {
		return err
	}
	ctx, stop := context.WithCancel(cmd.Context())
	defer stop()
	endWithParent(cmd, stop)

	// It takes the writer's lock only with its first write, so any number of programs can open one
	// index.
	open := ann.Open
	if empty != nil {
		open = func(dir string) (*ann.Index, error) { return openOrCreate(ctx, dir, empty) }
	}
	index, err := open(dirs[0])
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, index.Close()) }()
	listener, address, err := listenForParent()
	if err != nil {
		return err
	}
	defer listener.Close()
	config.Private, config.Token = true, address["token"]
	s := server.New(config)
	defer s.Close()
	s.Set(childIndex, index, server.Mode(flags.readOnly))
	announce(address)
	return s.Serve(ctx, listener)
}

func listenForParent() (*server.Listener, map[string]string, error) {
	if runtime.GOOS == "windows" { // where Python has no Unix sockets
		listener, err := server.Listen(server.Endpoint{Address: "127.0.0.1:0"})
		if err != nil {
			return nil, nil, err
		}
		return listener, map[string]string{"url": listener.URL(), "token": rand.Text()}, nil
	}
	listener, err := server.ListenPrivately()
	if err != nil {
		return nil, nil, err
	}
	return listener, map[string]string{"socket": listener.Addr().String()}, nil
}

func setChildDefaults(cmd *cobra.Command, dirs []string) error {
	if len(dirs) != 1 {
		return usagef("--child serves one INDEX")
	}
	for _, name := range []string{
		"listen", "token-file", "tls-cert", "tls-key", "allow-unauthenticated", "allow-host", "allow-create", "allow-backup",
	} {
		if cmd.Flags().Changed(name) {
			return usagef("--%s does not apply to --child, which only its parent can reach", name)
		}
	}
	for name, value := range childDefaults {
		if flag := cmd.Flags().Lookup(name); !flag.Changed {
			if err := flag.Value.Set(value); err != nil {
				return err
			}
		}
	}
	return nil
}

// endWithParent calls stop once standard input ends. The parent holds the other end of that pipe,
// which the system closes however the parent dies.
func endWithParent(cmd *cobra.Command, stop context.CancelFunc) {
	// A terminal sends the first two to the parent's whole group, and what they mean is for the
	// parent to decide. The third would come from logging to a parent that is gone, before the
	// socket is removed.
	signal.Ignore(os.Interrupt, syscall.SIGHUP, syscall.SIGPIPE)
	go func() {
		_, _ = io.Copy(io.Discard, cmd.InOrStdin()) // an error is an end too
		stop()
	}()
}
