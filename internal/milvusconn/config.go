// Package milvusconn is the connection to a Milvus server that the command and the benchmark share.
//
// It calls the protocol stubs that the Go SDK is built on. The SDK's own client would add its credentials to
// forwarded calls, retry inserts, miss failures that set only Status.Code, and leave string keys unescaped.
package milvusconn

import (
	"cmp"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"net"
	"net/url"
	"os"
	"strings"
	"time"
)

// Config says where a server is and how to sign in.
type Config struct {
	URI        string        // [http[s]://][user:password@]host[:port][/database]
	Token      string        // an API key or user:password; overrides the URI's
	Database   string        // overrides the URI's
	CAFile     string        // PEM certificates to trust instead of the system's; implies TLS
	ServerName string        // the name to expect in the server's certificate; implies TLS
	Patience   time.Duration // how long a read is retried while the server is unreachable or busy
}

// An Endpoint is a checked Config.
type Endpoint struct {
	Address  string // host:port, safe to print
	Database string
	Token    string
	TLS      *tls.Config // nil is plain text
}

// DefaultDatabase is the database of a request that names none.
const DefaultDatabase = "default"

// errURI leaves the URI out, since it may hold a password.
var errURI = errors.New("the Milvus URI must look like http://host:19530, https://host:19530/database or host:19530")

// Endpoint checks the configuration and reads the files that it names.
func (c Config) Endpoint() (Endpoint, error) {
	text := c.URI
	if !strings.Contains(text, "://") {
		if strings.HasSuffix(text, ".db") {
			return Endpoint{}, errors.New("the Milvus URI names a Milvus Lite file: serve it with `milvus-lite server` and give its address")
		}
		text = "http://" + text
	}
	uri, err := url.Parse(text)
	if err != nil || uri.Hostname() == "" || strings.Contains(uri.Path+uri.RawQuery+uri.Fragment, "@") {
		return Endpoint{}, errURI
	}
	port := "19530"
	switch uri.Scheme {
	case "http", "tcp":
	case "https":
		port = "443"
	default:
		return Endpoint{}, errURI
	}
	end := Endpoint{
		Address:  net.JoinHostPort(uri.Hostname(), cmp.Or(uri.Port(), port)),
		Database: cmp.Or(c.Database, strings.Trim(uri.Path, "/"), DefaultDatabase),
		Token:    c.Token,
	}
	if end.Token == "" && uri.User != nil {
		password, _ := uri.User.Password()
		end.Token = uri.User.Username() + ":" + password
	}
	if uri.Scheme == "https" || c.CAFile != "" || c.ServerName != "" {
		end.TLS = &tls.Config{ServerName: c.ServerName, MinVersion: tls.VersionTLS12}
	}
	if c.CAFile != "" {
		pem, err := os.ReadFile(c.CAFile)
		if err != nil {
			return Endpoint{}, fmt.Errorf("reading the certificates to trust: %w", err)
		}
		end.TLS.RootCAs = x509.NewCertPool()
		if !end.TLS.RootCAs.AppendCertsFromPEM(pem) {
			return Endpoint{}, fmt.Errorf("%s holds no PEM certificate", c.CAFile)
		}
	}
	return end, nil
}
