package main

import (
	"bufio"
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/url"
	"strconv"
	"strings"
	"time"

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

// A connection is a transport that times only the exchange, from the first byte sent to the last received, as load
// generators do. That leaves out the client's own encoding, decoding and scheduling.
type connection struct {
	net.Conn
	answers *bufio.Reader
	took    time.Duration // by the last exchange
}

// connect returns a client, for one goroutine, with a connection of its own.
func (c client) connect() (client, error) {
	conn, err := net.Dial("tcp", strings.TrimPrefix(c.root, "http://"))
	if err == nil {
		c.http = &http.Client{Transport: &connection{Conn: conn, answers: bufio.NewReader(conn)}}
	}
	return c, err
}

func (c *connection) RoundTrip(request *http.Request) (*http.Response, error) {
	var encoded bytes.Buffer
	if err := request.Write(&encoded); err != nil {
		return nil, err
	}
	start := time.Now()
	if _, err := c.Write(encoded.Bytes()); err != nil {
		return nil, err
	}
	response, err := http.ReadResponse(c.answers, request)
	if err != nil {
		return nil, err
	}
	defer response.Body.Close()
	body, err := io.ReadAll(response.Body)
	c.took = time.Since(start)
	response.Body = io.NopCloser(bytes.NewReader(body))
	return response, err
}

func (c *connection) CloseIdleConnections() { c.Close() }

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
