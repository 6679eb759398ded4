package main

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"

	"github.com/spf13/cobra"

	"github.com/rankseek/rankseek/ann"
	"github.com/rankseek/rankseek/cmd/internal/server"
)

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
		Args: func(cmd *cobra.Command, dirs []string) error {
			if flags.createIn != "" {
				return nil
			}
			return needArgs("INDEX...")(cmd, dirs)
		},
		RunE: func(cmd *cobra.Command, dirs []string) error {
			if flags.child {
				return serveAsChild(cmd, dirs, &flags)
			}
			return serve(cmd, dirs, &flags)
		},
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
	named := len(dirs)
	if flags.createIn != "" {
		found, err := indexesIn(flags.createIn, config.Logger)
		if err != nil {
			return err
		}
		dirs = slices.Concat(dirs, slices.DeleteFunc(found, func(dir string) bool {
			return isAmong(dir, dirs)
		}))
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
	var watcher sync.WaitGroup
	defer func() {
		stop()
		watcher.Wait()
		s.Close()
		for _, index := range indexes {
			err = errors.Join(err, index.Close())
		}
	}()
	for i, dir := range dirs {
		if i == named { // --create describes only those
			empty = nil
		}
		index, err := openOrCreate(ctx, dir, empty)
		if err != nil {
			return err
		}
		indexes = append(indexes, index)
		if !flags.readOnly {
			if err := index.Lock(); err != nil {
				return fmt.Errorf("%w\nTo serve it without writing, pass --read-only", err)
			}
		}
		s.Set(names[i], index, server.Mode(flags.readOnly))
	}
	watcher.Go(func() { s.Watch(ctx) })
	if config.Token != "" && (flags.noAuth || flags.allowHosts != nil) {
		log.Warn("there is a token, so --allow-unauthenticated and --allow-host have no effect")
	}
	if !listener.Loopback() && config.Token == "" {
		log.Warn("whoever can reach this address can use the indexes, since there is no token")
	} else if !listener.Loopback() && flags.endpoint.CertFile == "" {
		log.Warn("the token travels unencrypted: set --tls-cert and --tls-key, or put a TLS proxy in front")
	}
	log.Info("serving", "url", listener.URL(), "indexes", names, "read_only",
		flags.readOnly, "version", version)
	fmt.Fprintln(cmd.OutOrStdout(), listener.URL())
	return s.Serve(ctx, listener)
}
