// Package milvussdk measures a Milvus server through its Go SDK, on scratch collections that it makes and removes.
package milvussdk

import (
	"context"
	"fmt"
	"math"
	"strconv"
	"strings"

	"github.com/rankseek/rankseek/bench/internal/method"
	"github.com/rankseek/rankseek/internal/milvusconn"
)

// window is the most that offset + limit may be on a server with the default settings.
const window = 16384

// An indexKind is one of Milvus's indexes, with its parameters for n rows and a search that goes depth rows deep.
type indexKind struct {
	name     string
	kind     method.Kind
	build    func(n int) map[string]string
	search   func(n, depth int) searchParams
	settings func(n int) string
}

func lists(n int) int { return min(max(int(math.Sqrt(float64(n))), 1), 65536) }

var indexKinds = []indexKind{{
	name: "FLAT", kind: method.Exact,
	build:    func(int) map[string]string { return map[string]string{"params": "{}"} },
	search:   func(int, int) searchParams { return searchParams{} },
	settings: func(int) string { return "" },
}, {
	name: "IVF_FLAT", kind: method.Approximate,
	build: func(n int) map[string]string {
		return map[string]string{"params": `{"nlist":` + strconv.Itoa(lists(n)) + "}"}
	},
	search: func(n, depth int) searchParams {
		return searchParams{"nprobe": min(max(16, 4*depth*lists(n)/n+1), lists(n))}
	},
	settings: func(n int) string {
		return fmt.Sprintf(" with nlist=%d, probing 16 lists or 4 times the rank", lists(n))
	},
}, {
	name: "HNSW", kind: method.Approximate,
	build: func(int) map[string]string { return map[string]string{"params": `{"M":16,"efConstruction":200}`} },
	search: func(_, depth int) searchParams {
		return searchParams{"ef": min(max(64, depth+method.Margin), 2*window)}
	},
	settings: func(int) string { return " with M=16, efConstruction=200, ef=max(64, rank+10)" },
}}

// A Server says how to reach Milvus, as the fields of milvusconn.Config do.
type Server struct{ URI, Token, Database, CAFile, ServerName string }

// Methods returns two methods for each index: a search with an offset, and paging by radius for ranks past the window.
func Methods(server Server) []method.Method {
	config := milvusconn.Config{URI: server.URI, Token: server.Token, Database: server.Database, CAFile: server.CAFile, ServerName: server.ServerName}
	var methods []method.Method
	for _, kind := range indexKinds {
		var shared *collection
		add := func(suffix, note string, searcher func(*collection) method.Searcher) {
			build := func(ctx context.Context, data *method.Data, _ method.Env) (method.Index, error) {
				if _, ok := milvusconn.MetricNames[data.Metric]; !ok {
					return nil, method.Refuse("Milvus has no %v metric", data.Metric)
				}
				if data.Dim < 2 || data.Dim > 32768 {
					return nil, method.Refuse("Milvus takes 2 to 32,768 dimensions")
				}
				if shared == nil || shared.users == 0 || shared.data != data {
					var err error
					if shared, err = newCollection(ctx, config, data, kind); err != nil {
						return nil, err
					}
				}
				shared.users++
				return index{searcher(shared), shared, note}, nil
			}
			name := "milvus-" + strings.ReplaceAll(strings.ToLower(kind.name), "_", "-") + suffix
			methods = append(methods, method.Method{Name: name, Kind: kind.kind, Peer: true, Build: build})
		}
		add("", "", func(c *collection) method.Searcher { return byOffset{c} })
		add("-paged", "; range searches of 16,384 rows, each starting at the last score", func(c *collection) method.Searcher {
			return method.Func(c.byRadius)
		})
	}
	return methods
}

type index struct {
	method.Searcher
	collection *collection
	note       string
}

func (ix index) Info() method.Info {
	info := ix.collection.info
	info.Settings += ix.note
	return info
}

func (ix index) Close() error {
	if ix.collection.users--; ix.collection.users > 0 {
		return nil
	}
	return ix.collection.drop()
}
