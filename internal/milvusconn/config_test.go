package milvusconn

import (
	"strings"
	"testing"
)

func TestEndpoint(t *testing.T) {
	for uri, want := range map[string]Endpoint{
		"localhost":                   {Address: "localhost:19530", Database: "default"},
		"http://u:p%40ss@[::1]:7/db/": {Address: "[::1]:7", Database: "db", Token: "u:p@ss"},
		"https://milvus.test":         {Address: "milvus.test:443", Database: "default"},
	} {
		got, err := Config{URI: uri}.Endpoint()
		secure := got.TLS != nil
		if got.TLS = nil; err != nil || got != want || secure != strings.HasPrefix(uri, "https") {
			t.Errorf("%s: got %+v (TLS %t), %v", uri, got, secure, err)
		}
	}
	for _, uri := range []string{"", "ftp://u:secret@host", "http://u:secret@host:port", "http://u:1/secret@host", "secret.db"} {
		if _, err := (Config{URI: uri}).Endpoint(); err == nil || strings.Contains(err.Error(), "secret") {
			t.Errorf("%s: %v", uri, err)
		}
	}
}
