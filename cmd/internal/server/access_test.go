package server

import (
	"errors"
	"fmt"
	"net/http"
	"strings"
	"testing"

	"github.com/prometheus/client_golang/prometheus"
)

func TestToken(t *testing.T) {
	f := newFixture(t, Config{Token: "sesame"})
	f.add("x", line(3), l2)
	for _, rt := range append(routes(), pageRoutes()...) {
		path := strings.NewReplacer("{name}", "x", "{$}", "").Replace(rt.path)
		open := path == "/healthz" || path == "/openapi.json" || rt.name == "ui"
		for header, allowed := range map[string]bool{"": open, "Bearer sesam": open, "Basic sesame": open, "bearer sesame": true} {
			r, err := f.try(t.Context(), rt.method, path, nil, "Authorization", header)
			check(t, err)
			if refused := r.status == http.StatusUnauthorized && r.header.Get("WWW-Authenticate") != ""; refused == allowed {
				t.Errorf("%s with %q: status %d", path, header, r.status)
			}
		}
	}
}

func TestForeignPagesAreRefused(t *testing.T) {
	f := newFixture(t, Config{AllowHosts: []string{"Search.test"}})
	index := f.add("x", line(3), l2)
	const remove = `{"ids":[1]}`
	f.refused(f.post("x/delete", remove, "Origin", "https://other.test"), http.StatusForbidden, "another origin")
	f.refused(f.post("x/delete", remove, "Origin", "null"), http.StatusForbidden, "another origin")
	f.refused(f.post("x/delete", remove, "Sec-Fetch-Site", "same-site"), http.StatusForbidden, "another origin")
	f.refused(f.post("x/delete", remove, "Content-Type", "text/plain; charset=utf-8"), http.StatusUnsupportedMediaType, jsonType)
	f.refused(f.post("x/compact", "", "Content-Type", "application/x-www-form-urlencoded"), http.StatusUnsupportedMediaType, jsonType)
	for _, malformed := range []string{"text/plain; a=1; a=2", "text/plain;;", "text/plain, application/json", "json", ";"} {
		f.refused(f.post("x/delete", remove, "Content-Type", malformed), http.StatusUnsupportedMediaType, "malformed")
	}
	// After DNS rebinding the page is of the same origin, as far as the browser knows.
	rebound := []string{"Host", "other.test:7461", "Origin", "http://other.test:7461", "Sec-Fetch-Site", "same-origin"}
	f.refused(f.post("x/delete", remove, rebound...), http.StatusForbidden, "--allow-host")
	f.refused(f.get("/v1/indexes", rebound...), http.StatusForbidden, "--allow-host")
	equal(t, index.Len(), 3)

	for _, host := range []string{"localhost:7461", "[::1]:7461", "search.test"} {
		f.ok("x/count", `{"like":0}`, "Host", host)
	}
	f.ok("x/count", `{"like":0}`, "Content-Type", "application/x-www-form-urlencoded") // curl -d
	equal(t, f.ok("x/delete", remove, "Origin", f.web.URL).Deleted, 1)
}

func TestAuthorizeHidesWhatItRefuses(t *testing.T) {
	registry := prometheus.NewRegistry()
	age := prometheus.NewGaugeVec(prometheus.GaugeOpts{Name: "mirror_age"}, []string{"index"})
	registry.MustRegister(age)
	f := newFixture(t, Config{Registry: registry, Authorize: func(r *http.Request, index string) error {
		switch user := r.Header.Get("User"); {
		case user == "":
			return fmt.Errorf("%w for %s", ErrUnauthenticated, index)
		case user == "unlucky":
			return fmt.Errorf("%w for %s", ErrUnavailable, index)
		case user != "root" && index != "shared":
			return errors.New("no permission")
		}
		return nil
	}})
	for _, name := range []string{"shared", "private"} {
		f.add(name, line(3), l2)
		f.ok(name+"/count", `{"like":0}`, "User", "root")
		age.WithLabelValues(name).Set(1)
	}
	for _, rt := range routes() {
		for _, name := range []string{"private", "absent"} {
			if strings.HasPrefix(rt.path, indexPath) {
				r, err := f.try(t.Context(), rt.method, strings.Replace(rt.path, "{name}", name, 1), nil, "User", "guest")
				check(t, err)
				f.refused(r, http.StatusForbidden, "no permission")
			}
		}
	}
	f.refused(f.post("shared/count", `{"like":0}`), http.StatusUnauthorized, "credentials")
	f.refused(f.get("/v1/indexes"), http.StatusUnauthorized, "credentials")
	f.refused(f.get("/v1/indexes", "User", "unlucky"), http.StatusServiceUnavailable, "unavailable")
	for _, path := range []string{"/v1/indexes", "/metrics"} {
		for user, want := range map[string][]bool{"root": {true, true}, "guest": {true, false}, "": {false, false}} {
			text := string(f.get(path, "User", user).raw)
			equal(t, []bool{strings.Contains(text, "shared"), strings.Contains(text, "private")}, want)
		}
	}
}

func TestMetrics(t *testing.T) {
	f := newFixture(t, Config{})
	f.add("x", line(3), l2)
	f.ok("x/count", `{"queries":[[0],[1]]}`)
	f.insert(9)
	f.post("made-up/count", `{}`)
	text := string(f.get("/metrics").raw)
	for _, want := range []string{
		`rankseek_http_requests_total{index="x",route="count",status="200"} 1`,
		`rankseek_http_requests_total{index="",route="count",status="404"} 1`,
		`rankseek_pass_queries_sum{index="x"} 2`,
		`rankseek_written_rows_total{index="x",route="upsert"} 1`,
		`rankseek_index_rows{index="x"} 4`,
		`go_goroutines`,
	} {
		if !strings.Contains(text, want) {
			t.Errorf("the metrics lack %s", want)
		}
	}
	f.Remove("x")
	if text := string(f.get("/metrics").raw); strings.Contains(text, `index="x"`) || strings.Contains(text, "made-up") {
		t.Errorf("series remain of indexes that are not served:\n%s", text)
	}
}
