// Package milvus puts the Milvus plugin together: a connection (remote), an index that follows each collection
// (mirror), Milvus's own protocol in front of them (front), and the HTTP API over the same indexes.
package milvus

import (
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"golang.org/x/sync/errgroup"

	"github.com/rankseek/rankseek/ann"
	"github.com/rankseek/rankseek/cmd/internal/milvus/front"
	"github.com/rankseek/rankseek/cmd/internal/milvus/mirror"
	"github.com/rankseek/rankseek/cmd/internal/milvus/remote"
	"github.com/rankseek/rankseek/cmd/internal/server"
	"github.com/rankseek/rankseek/internal/milvusconn"
)

// A Collection is one to mirror.
type Collection struct {
	Name       string
	Field      string   // its vector field, if it has several
	Attributes []string // names and patterns of the scalar fields to mirror; nil is all
}

// DefaultMaxReply is Milvus's own default for the bytes of a search's output fields.
const DefaultMaxReply = 100 << 20

// Config describes what [Serve] runs.
type Config struct {
	Remote      milvusconn.Config
	Collections []Collection
	Dir         string
	Reconcile   time.Duration // the pause between reconciliations; 0 is never
	Build       ann.Options   // Threads also bounds searches

	Listen            string // of the gRPC port
	HTTP              string // empty leaves it closed
	CertFile, KeyFile string // with them, both ports speak only TLS
	ForwardWithin     int    // searches with offset + limit up to this go to Milvus
	MaxReply          int    // and so do those with more bytes of output fields; 0 is DefaultMaxReply

	Logger  *slog.Logger
	Version string
	// Ready is called once each mirror can answer or is waiting for Milvus. Calls are forwarded from before then.
	// The HTTP port's URL is empty if that is closed.
	Ready func(grpcURI, httpURL string)
}

// Serve mirrors the collections and answers on both ports until ctx ends.
func Serve(ctx context.Context, config Config) (err error) {
	conn, err := remote.Dial(config.Remote)
	if err != nil {
		return err
	}
	defer conn.Close()
	ports, err := listen(config)
	if err != nil {
		return err
	}
	defer ports.close()

	var guard *front.Front
	registry := prometheus.NewRegistry()
	web := server.New(server.Config{
		Authorize: func(r *http.Request, index string) error { return guard.Authorize(r, index) },
		Registry:  registry, Logger: config.Logger, Version: config.Version, Threads: config.Build.Threads,
	})
	defer web.Close()
	var mirrors []*mirror.Mirror
	for _, collection := range config.Collections {
		m, openErr := mirror.Open(conn, mirror.Config{
			Collection: collection.Name, Field: collection.Field, Attributes: collection.Attributes, Dir: config.Dir,
			Interval: config.Reconcile, Build: config.Build, Logger: config.Logger,
			Publish: func(index *ann.Index) {
				if index == nil {
					web.Remove(collection.Name)
				} else {
					web.Set(collection.Name, index, server.ReadOnly)
				}
			},
		})
		if openErr != nil {
			return openErr
		}
		defer func() { err = errors.Join(err, m.Close()) }()
		mirrors = append(mirrors, m)
	}
	guard = front.New(conn, mirrors, front.Config{
		ForwardWithin: config.ForwardWithin, MaxReply: cmp.Or(config.MaxReply, DefaultMaxReply),
		Threads: config.Build.Threads, Logger: config.Logger, Registry: registry,
	})

	group, ctx := errgroup.WithContext(ctx)
	group.Go(func() error { return guard.Serve(ctx, ports.grpc, ports.tls) })
	grpcURI, httpURL := "http://"+ports.grpc.Addr().String(), ""
	if ports.tls != nil {
		grpcURI = "https://" + ports.grpc.Addr().String()
	}
	if ports.http != nil {
		httpURL = ports.http.URL()
		group.Go(func() error { return web.Serve(ctx, ports.http) })
	}
	config.Logger.Info("listening", "milvus", grpcURI, "http", httpURL)
	group.Go(func() error {
		for _, m := range mirrors {
			if err := m.Started(ctx); ctx.Err() != nil {
				return nil
			} else if err != nil {
				return err
			}
		}
		config.Ready(grpcURI, httpURL)
		return nil
	})
	return group.Wait()
}

type ports struct {
	grpc net.Listener
	http *server.Listener
	tls  *tls.Config
}

func listen(config Config) (p ports, err error) {
	if config.CertFile != "" {
		certificate, err := tls.LoadX509KeyPair(config.CertFile, config.KeyFile)
		if err != nil {
			return p, fmt.Errorf("cannot load the TLS certificate and key: %w", err)
		}
		p.tls = &tls.Config{Certificates: []tls.Certificate{certificate}, MinVersion: tls.VersionTLS12}
	}
	grpc, err := server.Listen(server.Endpoint{Address: config.Listen, Public: true})
	if err != nil {
		return p, fmt.Errorf("the port for Milvus clients (--listen): %w", err)
	}
	p.grpc = grpc
	if config.HTTP != "" {
		p.http, err = server.Listen(server.Endpoint{Address: config.HTTP, CertFile: config.CertFile, KeyFile: config.KeyFile, Public: true})
		if err != nil {
			p.close()
			return p, fmt.Errorf("the HTTP port (--http): %w", err)
		}
	}
	if !grpc.Loopback() || p.http != nil && !p.http.Loopback() {
		config.Logger.Warn("other machines can connect, and only Milvus's own access control keeps them out", "tls", p.tls != nil)
	}
	return p, nil
}

func (p ports) close() {
	p.grpc.Close()
	if p.http != nil {
		p.http.Close()
	}
}
