// Package milvus puts the Milvus plugin together: a connection (remote), an index that follows each collection
// (mirror), Milvus's own protocol in front of them (front), and the HTTP API over the same indexes.
package milvus

import (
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

// A Collection names a collection to mirror, and its vector field if it has several.
type Collection struct{ Name, Field string }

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

	Logger  *slog.Logger
	Version string
	// Ready is called once the mirrors can answer. The HTTP port's URL is empty if that is closed.
	Ready func(grpcURI, httpURL string)
}

// Serve mirrors the collections and answers on both ports until ctx ends.
func Serve(ctx context.Context, config Config) (err error) {
	conn, err := remote.Dial(config.Remote)
	if err != nil {
		return err
	}
	defer conn.Close()
	// The ports are bound first, so that a taken one is reported before a long build.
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
		m, openErr := mirror.Open(ctx, conn, mirror.Config{
			Collection: collection.Name, Field: collection.Field, Dir: config.Dir,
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
		ForwardWithin: config.ForwardWithin, Threads: config.Build.Threads, Logger: config.Logger, Registry: registry,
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
	config.Ready(grpcURI, httpURL)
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
