package server

import (
	_ "embed"
	"net/http"
)

var (
	//go:embed page/index.html
	pageHTML []byte
	//go:embed page/style.css
	pageStyle []byte
	//go:embed page/app.js
	pageApp []byte
	//go:embed page/chart.js
	pageChart []byte
)

// pagePolicy lets the page load and contact nothing but this server, and keeps it out of other sites' frames.
const pagePolicy = "default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; img-src data:; " +
	"base-uri 'none'; form-action 'none'; frame-ancestors 'none'"

// pageRoutes serve the page. It holds no data of its own, so it needs no token.
func pageRoutes() []route {
	asset := func(path, kind string, data []byte) route {
		return route{name: "ui", method: http.MethodGet, path: path, public: true, handle: func(x *exchange) (any, error) {
			x.w.Header().Set("Content-Security-Policy", pagePolicy)
			return content{kind: kind + "; charset=utf-8", data: data}, nil
		}}
	}
	return []route{
		asset("/{$}", "text/html", pageHTML),
		asset("/style.css", "text/css", pageStyle),
		asset("/app.js", "text/javascript", pageApp),
		asset("/chart.js", "text/javascript", pageChart),
	}
}
