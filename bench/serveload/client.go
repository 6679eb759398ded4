package main

import (
	"bufio"
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/url"
	"strconv"
	"strings"

	"github.com/rankseek/rankseek/ann"
)

// A client encodes each request and decodes each answer, with nothing prepared ahead.
type client struct {
	http        *http.Client
	root, index string
}

type fields = map[string]any

type answer struct {
	Rows     []ann.Row
	Rank     int
	Total    int
	Snapshot string
}

func newClient(root, name string) client {
	return client{&http.Client{Transport: &http.Transport{MaxIdleConnsPerHost: soakClients + 1}}, root, root + "/v1/indexes/" + url.PathEscape(name)}
}

// A connection is a transport that writes a request and reads its answer on the calling thread, as curl and Python's
// clients do. Go's own transport passes each through two more goroutines, and on an idle machine each must be woken.
type connection struct {
	net.Conn
	*bufio.ReadWriter
}

// connect returns a client, for one goroutine, with a connection of its own.
func (c client) connect() (client, error) {
	conn, err := net.Dial("tcp", strings.TrimPrefix(c.root, "http://"))
	if err == nil {
		c.http = &http.Client{Transport: connection{conn, bufio.NewReadWriter(bufio.NewReader(conn), bufio.NewWriterSize(conn, 64<<10))}}
	}
	return c, err
}

func (c connection) RoundTrip(request *http.Request) (*http.Response, error) {
	if err := errors.Join(request.Write(c.Writer), c.Flush()); err != nil {
		return nil, err
	}
	return http.ReadResponse(c.Reader, request)
}

func (c connection) CloseIdleConnections() { c.Close() }

func (c client) do(ctx context.Context, method, url string, body []byte) ([]byte, error) {
	request, err := http.NewRequestWithContext(ctx, method, url, bytes.NewReader(body))
	if err != nil {
		return nil, err
	}
	request.Header.Set("Content-Type", "application/json")
	response, err := c.http.Do(request)
	if err != nil {
		return nil, err
	}
	defer response.Body.Close()
	data, err := io.ReadAll(response.Body)
	if err == nil && response.StatusCode != http.StatusOK {
		err = fmt.Errorf("%s: %s: %s", url, response.Status, data)
	}
	return data, err
}

func (c client) post(ctx context.Context, route string, request fields) (a answer, err error) {
	body, err := json.Marshal(request)
	if err != nil {
		return a, err
	}
	if body, err = c.do(ctx, http.MethodPost, c.index+"/"+route, body); err != nil {
		return a, err
	}
	return a, json.Unmarshal(body, &a)
}

// metrics returns the server's metrics by name, each summed over its labels.
func (c client) metrics(ctx context.Context) (map[string]float64, error) {
	text, err := c.do(ctx, http.MethodGet, c.root+"/metrics", nil)
	values := map[string]float64{}
	for line := range strings.Lines(string(text)) {
		words := strings.Fields(line)
		if value, err := strconv.ParseFloat(words[len(words)-1], 64); err == nil {
			name, _, _ := strings.Cut(words[0], "{")
			values[name] += value
		}
	}
	return values, err
}
