package main

import (
	"errors"
	"fmt"
	"log/slog"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/rankseek/rankseek/cmd/internal/milvus"
	"github.com/rankseek/rankseek/cmd/internal/milvus/remote"
)

func newMilvusServeCommand() *cobra.Command {
	var upstream milvusFlags
	var config milvus.Config
	var collections, attributes []string
	cmd := &cobra.Command{
		Use:   "serve --uri URI --collection C... --dir DIR",
		Short: "Stand in front of Milvus and answer its searches at any offset",
		Long: "Mirror collections into DIR and speak Milvus's own protocol: point a client at this address, and searches on\n" +
			"them are answered exactly, at any offset. Every other call goes on to Milvus. Callers keep their own\n" +
			"credentials; those given here are used only to read the collections. Calls are forwarded from the start. The\n" +
			"two addresses go to stdout once each mirror is ready or waits for its collection, and the log to stderr.",
		Example: "  rankseek milvus serve --uri http://127.0.0.1:19530 --collection words --dir mirrors\n" +
			"  rankseek milvus serve --uri http://127.0.0.1:19530 --collection words,items.image --dir mirrors --reconcile 1h",
		RunE: func(cmd *cobra.Command, more []string) (err error) {
			if config.Remote, err = upstream.config(); err != nil {
				return err
			}
			if len(collections) == 0 || config.Dir == "" {
				return usagef("serve needs --collection and --dir")
			}
			// `--collection a b` leaves b as an argument.
			if config.Collections, err = parseCollections(slices.Concat(collections, more)); err != nil {
				return err
			}
			if cmd.Flags().Changed("attributes") {
				if err := chooseAttributes(config.Collections, attributes); err != nil {
					return err
				}
			}
			return milvusServe(cmd, config)
		},
	}
	upstream.registerRequired(cmd)
	flags := cmd.Flags()
	flags.StringSliceVar(&collections, "collection", nil, "collections to mirror, as NAME or NAME.FIELD")
	flags.StringSliceVar(&attributes, "attributes", nil,
		"scalar fields to mirror, as names or patterns, or COLLECTION.NAME; '' for none (default: all that can be)")
	flags.StringVar(&config.Dir, "dir", "", "the `directory` that keeps the mirrors between runs")
	flags.StringVar(&config.Listen, "listen", "127.0.0.1:19531", "the `address` for Milvus clients")
	flags.StringVar(&config.HTTP, "http", "127.0.0.1:7461", "the `address` for the HTTP API and metrics; empty for none")
	flags.DurationVar(&config.Reconcile, "reconcile", 5*time.Minute, "the pause between comparisons of every row with Milvus; 0 for only at a restart")
	flags.IntVar(&config.ForwardWithin, "forward-within", 0, "leave searches with offset + limit up to `N` to Milvus")
	flags.IntVar(&config.MaxReply, "max-reply", milvus.DefaultMaxReply, "leave searches whose output fields take more `bytes` to Milvus")
	flags.IntVar(&config.Build.Threads, "threads", 0, "threads of a search or a build (default: every core)")
	flags.StringVar(&config.CertFile, "tls-cert", "", "a PEM certificate `file`; both ports then speak only TLS")
	flags.StringVar(&config.KeyFile, "tls-key", "", "the `file` with that certificate's key")
	cmd.MarkFlagsRequiredTogether("tls-cert", "tls-key")
	return cmd
}

func parseCollections(texts []string) ([]milvus.Collection, error) {
	var collections []milvus.Collection
	for _, text := range texts {
		name, field, _ := strings.Cut(text, ".")
		// Case is ignored because each name becomes a directory.
		if slices.ContainsFunc(collections, func(c milvus.Collection) bool { return strings.EqualFold(c.Name, name) }) {
			return nil, usagef("collection %q is named twice: one front mirrors one field of a collection", name)
		}
		collections = append(collections, milvus.Collection{Name: name, Field: field})
	}
	return collections, nil
}

// chooseAttributes gives each collection the patterns that are for it, or for all.
func chooseAttributes(collections []milvus.Collection, patterns []string) error {
	for i := range collections {
		collections[i].Attributes = []string{}
	}
	for _, pattern := range patterns {
		name, field, qualified := strings.Cut(pattern, ".")
		if !qualified {
			field = pattern
		}
		used := false
		for i, collection := range collections {
			if !qualified || collection.Name == name {
				collections[i].Attributes, used = append(collection.Attributes, field), true
			}
		}
		if !used {
			return usagef("--attributes %s: --collection does not name %q", pattern, name)
		}
	}
	return nil
}

func milvusServe(cmd *cobra.Command, config milvus.Config) error {
	if config.Reconcile < 0 || config.ForwardWithin < 0 || config.Build.Threads < 0 {
		return usagef("--reconcile, --forward-within and --threads cannot be negative")
	}
	if config.MaxReply < 1 {
		return usagef("--max-reply must be at least 1")
	}
	config.Remote.Patience = 2 * time.Second // callers are waiting: ride out a dropped connection, but report an outage
	config.Version = version
	config.Build.Progress = newProgress(cmd)
	config.Logger = slog.New(slog.NewTextHandler(cmd.ErrOrStderr(), &slog.HandlerOptions{
		ReplaceAttr: func(_ []string, attr slog.Attr) slog.Attr {
			endProgress() // a line is about to be written
			return attr
		},
	}))
	config.Ready = func(grpcURI, httpURL string) {
		endProgress()
		lines := "milvus " + grpcURI + "\n"
		if httpURL != "" {
			lines += "http   " + httpURL + "\n"
		}
		fmt.Fprint(cmd.OutOrStdout(), lines)
	}
	err := milvus.Serve(cmd.Context(), config)
	if errors.Is(err, remote.ErrChooseField) {
		return fmt.Errorf("%w\nName one as --collection NAME.FIELD", err)
	}
	return err
}
