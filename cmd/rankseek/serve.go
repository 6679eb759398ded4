package main

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"path/filepath"
	"sync"
	"time"

	"github.com/spf13/cobra"

	"github.com/rankseek/rankseek/ann"
	"github.com/rankseek/rankseek/cmd/internal/server"
)

// refreshEvery is how often a read-only server looks for another process's writes.
const refreshEvery = time.Second

func newServeCommand() *cobra.Command {
	var flags serveFlags
	cmd := &cobra.Command{
		Use:   "serve INDEX...",
		Short: "Answer queries and updates over HTTP",
		Long: "Serve each index under its directory's name, with a page for exploring them at / and the routes described\n" +
			"at /openapi.json. The server's URL goes to stdout once it is ready, and its log to stderr.",
		Example: "  rankseek serve words\n" +
			"  rankseek serve notes --create --metric cosine --dim 384 --string-ids\n" +
			"  rankseek serve words --listen :7461 --token-file token --tls-cert cert.pem --tls-key key.pem",
		Args: needArgs("INDEX..."),
		RunE: func(cmd *cobra.Command, dirs []string) error { return serve(cmd, dirs, &flags) },
	}
	flags.register(cmd)
	return cmd
}

func serve(cmd *cobra.Command, dirs []string, flags *serveFlags) (err error) {
	config, err := flags.config(cmd)
	if err != nil {
		return err
	}
	empty, err := flags.emptyIndex(cmd)
	if err != nil {
		return err
	}
	names, err := servedNames(dirs)
	if err != nil {
		return err
	}
	flags.endpoint.Public = config.Token != "" || flags.noAuth
	listener, err := server.Listen(flags.endpoint)
	if errors.Is(err, server.ErrPublic) {
		return usagef("%v: set a token (--token-file or RANKSEEK_TOKEN), or pass --allow-unauthenticated", err)
	} else if err != nil {
		return err
	}
	defer listener.Close()

	ctx, stop := context.WithCancel(cmd.Context())
	log, s := config.Logger, server.New(config)
	var indexes []*ann.Index
	var followers sync.WaitGroup
	defer func() {
		stop()
		followers.Wait()
		s.Close()
		for _, index := range indexes {
			err = errors.Join(err, index.Close())
		}
	}()
	for i, dir := range dirs {
		index, err := openOrCreate(ctx, dir, empty)
		if err != nil {
			return err
		}
		indexes = append(indexes, index)
		if flags.readOnly {
			followers.Go(func() { follow(ctx, index, log.With("index", names[i])) })
		} else if err := index.Lock(); err != nil {
			return fmt.Errorf("%w\nTo serve it without writing, pass --read-only", err)
		}
		s.Set(names[i], index, server.Mode(flags.readOnly))
	}
	if !listener.Loopback() && config.Token == "" {
		log.Warn("whoever can reach this address can use the indexes, since there is no token")
	} else if !listener.Loopback() && flags.endpoint.CertFile == "" {
		log.Warn("the token travels unencrypted: set --tls-cert and --tls-key, or put a TLS proxy in front")
	}
	log.Info("serving", "url", listener.URL(), "indexes", names, "read_only", flags.readOnly, "version", version)
	fmt.Fprintln(cmd.OutOrStdout(), listener.URL())
	return s.Serve(ctx, listener)
}

// servedNames returns the name of each directory, which must differ from the others'.
func servedNames(dirs []string) ([]string, error) {
	names := make([]string, len(dirs))
	owners := map[string]string{}
	for i, dir := range dirs {
		path, err := filepath.Abs(dir)
		if err != nil {
			return nil, err
		}
		names[i] = filepath.Base(path)
		if other, taken := owners[names[i]]; taken {
			return nil, usagef("%s and %s would both be served as %q: rename one, or link it under another name", other, dir, names[i])
		}
		owners[names[i]] = dir
	}
	return names, nil
}

// openOrCreate opens dir. Given the options of an empty index, it makes that if there is none, and otherwise checks
// that the one there fits them.
func openOrCreate(ctx context.Context, dir string, empty *ann.Options) (*ann.Index, error) {
	index, err := ann.Open(dir)
	if empty == nil {
		if _, statErr := os.Stat(dir); err != nil && errors.Is(statErr, os.ErrNotExist) {
			err = fmt.Errorf("%w\nTo start from an empty index, pass --create, --metric and --dim", err)
		}
		return index, err
	}
	if errors.Is(err, ann.ErrNotIndex) {
		if err := ann.Build(ctx, dir, nil, *empty); err != nil {
			return nil, err
		}
		return ann.Open(dir)
	} else if err != nil {
		return nil, err
	}
	if i := index.Info(); i.Metric != empty.Metric || i.Dim != empty.Dim || i.StringIDs != empty.StringIDs {
		return nil, errors.Join(fmt.Errorf("%s exists with --metric %v --dim %d --string-ids=%t: match those, or leave out --create",
			dir, i.Metric, i.Dim, i.StringIDs), index.Close())
	}
	return index, nil
}

// follow keeps index up to date with the process that writes to it.
func follow(ctx context.Context, index *ann.Index, log *slog.Logger) {
	ticker := time.NewTicker(refreshEvery)
	defer ticker.Stop()
	for failing := false; ; {
		select {
		case <-ctx.Done():
			return
		case <-ticker.C:
		}
		err := index.Refresh()
		if err != nil && !failing {
			log.Error("cannot refresh the index, so its last good state is served", "error", err)
		} else if err == nil && failing {
			log.Info("the index is up to date again")
		}
		failing = err != nil
	}
}
