package main

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"strconv"
	"strings"

	"github.com/rankseek/rankseek/ann"
)

// A client is what a user would write: the standard library's HTTP and JSON, with nothing prepared ahead.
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
	return client{&http.Client{Transport: &http.Transport{MaxIdleConnsPerHost: manyClients}}, root, root + "/v1/indexes/" + url.PathEscape(name)}
}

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
