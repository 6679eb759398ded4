package main

import (
	"fmt"
	"log/slog"
	"net"
	"os"
	"strings"

	"github.com/spf13/cobra"

	"github.com/rankseek/rankseek/ann"
	"github.com/rankseek/rankseek/cmd/internal/server"
	"github.com/rankseek/rankseek/lift"
)

type serveFlags struct {
	endpoint            server.Endpoint
	limits              server.Limits
	tokenFile           string
	allowHosts          []string
	noAuth, readOnly    bool
	threads             int
	logLevel, logFormat string
	createIn, backupIn  string
	child               bool

	create, stringIDs bool
	metric            string
	dim               int
	attributes        []string
}

func (f *serveFlags) register(cmd *cobra.Command) {
	set, limits := cmd.Flags(), server.DefaultLimits()
	set.SortFlags = false
	set.StringVar(&f.endpoint.Address, "listen", "127.0.0.1:7461",
		"`address` to listen on; port 0 picks a free one")
	set.BoolVar(&f.readOnly, "read-only", false, "refuse writes, and follow those of another process")
	set.IntVar(&f.threads, "threads", 0, "threads for a pass over an index (default: every core)")

	set.BoolVar(&f.create, "create", false,
		"start from an empty index where there is none; needs --metric and --dim")
	set.StringVar(&f.metric, "metric", "", "with --create: l2, cosine, ip or linear")
	set.IntVar(&f.dim, "dim", 0, "with --create: the length of a vector")
	set.BoolVar(&f.stringIDs, "string-ids", false, "with --create: ids are strings, not integers")
	set.StringSliceVar(&f.attributes, "attributes", nil,
		"with --create: attributes, as `NAME:TYPE,...` such as title:string,price:float64")

	set.StringVar(&f.createIn, "allow-create", "",
		"let callers create indexes in this `DIR`, and serve those that are there")
	set.StringVar(&f.backupIn, "allow-backup", "", "let callers make backups in this `DIR`")
	set.BoolVar(&f.child, "child", false,
		"serve only the parent process, on a private socket, until standard input ends")

	set.StringVar(&f.tokenFile, "token-file", "",
		"`file` that holds the bearer token to require (default: $RANKSEEK_TOKEN)")
	set.StringVar(&f.endpoint.CertFile, "tls-cert", "", "PEM `file` of the TLS certificate")
	set.StringVar(&f.endpoint.KeyFile, "tls-key", "", "PEM `file` of the TLS key")
	set.BoolVar(&f.noAuth, "allow-unauthenticated", false, "listen beyond loopback without a token")
	set.StringSliceVar(&f.allowHosts, "allow-host", nil,
		"host `names`, besides localhost, that a loopback server without a token answers to")

	f.limits.Body = limits.Body
	set.Var((*sizeFlag)(&f.limits.Body), "max-body", "`SIZE` of a request, such as 10MB")
	set.IntVar(&f.limits.Rows, "max-rows", limits.Rows, "rows that a request may ask for")
	set.IntVar(&f.limits.Queries, "max-queries", limits.Queries, "queries in a request")
	set.IntVar(&f.limits.IDs, "max-ids", limits.IDs, "ids in the filters of a request")
	set.IntVar(&f.limits.Queue, "max-queue", limits.Queue, "requests waiting or running")
	set.IntVar(&f.limits.Indexes, "max-indexes", limits.Indexes,
		"indexes, beyond which --allow-create makes no more")
	set.IntVar(&f.limits.Snapshots, "max-snapshots", limits.Snapshots,
		"states of an index held for unused tokens, and again for used ones")
	set.DurationVar(&f.limits.SnapshotTTL, "snapshot-ttl", limits.SnapshotTTL,
		"how long a snapshot token lives after its last use")

	set.StringVar(&f.logLevel, "log-level", "info", "debug (every request), info, warn or error")
	set.StringVar(&f.logFormat, "log-format", "text", "text or json")
}

func (f *serveFlags) config(cmd *cobra.Command) (server.Config, error) {
	c := server.Config{
		AllowHosts: f.allowHosts, CreateIn: f.createIn, BackupIn: f.backupIn, Version: version, Threads: f.threads, Limits: f.limits,
	}
	const highest = 1 << 40 // leaves room to add limits up
	l := f.limits
	for _, limit := range []struct {
		name  string
		value int64
	}{
		{"body", l.Body}, {"rows", int64(l.Rows)}, {"queries", int64(l.Queries)}, {"ids", int64(l.IDs)},
		{"queue", int64(l.Queue)}, {"indexes", int64(l.Indexes)}, {"snapshots", int64(l.Snapshots)},
	} {
		if limit.value < 1 || limit.value > highest {
			return c, usagef("--max-%s is %d: limits are from 1 to %d",
				limit.name, limit.value, int64(highest))
		}
	}
	// An unset variable in a script must not turn the token or TLS off.
	for _, name := range []string{"token-file", "tls-cert", "tls-key", "allow-create", "allow-backup"} {
		if flag := cmd.Flags().Lookup(name); flag.Changed && flag.Value.String() == "" {
			return c, usagef("--%s needs a file name", name)
		}
	}
	switch _, _, err := net.SplitHostPort(f.endpoint.Address); {
	case err != nil:
		return c, usagef("--listen %q is not HOST:PORT, as in 127.0.0.1:7461", f.endpoint.Address)
	case f.readOnly && f.createIn != "":
		return c, usagef("--read-only and --allow-create cannot be used together")
	case l.SnapshotTTL <= 0:
		return c, usagef("--snapshot-ttl must be above 0")
	case f.threads < 0:
		return c, usagef("--threads must not be negative")
	case (f.endpoint.CertFile == "") != (f.endpoint.KeyFile == ""):
		return c, usagef("--tls-cert and --tls-key go together")
	}
	var err error
	if c.Logger, err = f.logger(cmd); err != nil {
		return c, err
	}
	c.Token, err = f.token()
	return c, err
}

func (f *serveFlags) logger(cmd *cobra.Command) (*slog.Logger, error) {
	var level slog.Level
	if level.UnmarshalText([]byte(f.logLevel)) != nil {
		return nil, usagef("--log-level %q is not debug, info, warn or error", f.logLevel)
	}
	options := &slog.HandlerOptions{Level: level}
	switch f.logFormat {
	case "text":
		return slog.New(slog.NewTextHandler(cmd.ErrOrStderr(), options)), nil
	case "json":
		return slog.New(slog.NewJSONHandler(cmd.ErrOrStderr(), options)), nil
	}
	return nil, usagef("--log-format %q is not text or json", f.logFormat)
}

// token is never a flag's value, which other users could read in the list of processes.
func (f *serveFlags) token() (string, error) {
	token := strings.TrimSpace(os.Getenv("RANKSEEK_TOKEN"))
	if f.tokenFile != "" {
		text, err := os.ReadFile(f.tokenFile)
		if err != nil {
			return "", fmt.Errorf("cannot read the token: %w", err)
		}
		if token = strings.TrimSpace(string(text)); token == "" {
			return "", fmt.Errorf("the token file %s is empty", f.tokenFile)
		}
	}
	if strings.ContainsFunc(token, func(r rune) bool { return r < ' ' || r > '~' }) {
		return "", usagef("the token must be one line of ASCII, to fit in an HTTP header")
	}
	return token, nil
}

// emptyIndex returns the options that --create describes, and nil without it.
func (f *serveFlags) emptyIndex(cmd *cobra.Command) (*ann.Options, error) {
	if !f.create {
		for _, name := range []string{"metric", "dim", "string-ids", "attributes"} {
			if cmd.Flags().Changed(name) {
				return nil, usagef("--%s describes a new index, so it needs --create", name)
			}
		}
		return nil, nil
	}
	if f.metric == "" || f.dim < 1 {
		return nil, usagef("--create needs --metric and a --dim of at least 1")
	}
	metric, err := lift.ParseMetric(f.metric)
	if err != nil {
		return nil, usagef("--metric: %v", err)
	}
	options := &ann.Options{Metric: metric, Dim: f.dim, StringIDs: f.stringIDs}
	for _, declaration := range f.attributes {
		colon := strings.LastIndexByte(declaration, ':')
		if colon < 0 {
			return nil, usagef("--attributes has %.60q, which is not NAME:TYPE", declaration)
		}
		a := ann.Attribute{Name: declaration[:colon]}
		if err := a.Type.UnmarshalText([]byte(declaration[colon+1:])); err != nil {
			return nil, usagef("--attributes: %v", err)
		}
		options.Attributes = append(options.Attributes, a)
	}
	return options, nil
}
