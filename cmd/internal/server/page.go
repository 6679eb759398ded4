package server

import (
	"embed"
	"net/http"
	"path"
)

//go:embed page
var pageFiles embed.FS

var pageTypes = map[string]string{".html": "text/html", ".css": "text/css", ".js": "text/javascript"}

// pagePolicy lets the page load and contact nothing but this server, and keeps it out of other sites' frames.
const pagePolicy = "default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; img-src data:; " +
	"base-uri 'none'; form-action 'none'; frame-ancestors 'none'"

// pageRoutes serve the page. It holds no data of its own, so it needs no token.
func pageRoutes() []route {
	files, _ := pageFiles.ReadDir("page") // the compiler has embedded it
	var routes []route
	for _, file := range files {
		name, at := file.Name(), "/"+file.Name()
		if name == "index.html" {
			at = "/{$}"
		}
		routes = append(routes, route{name: "ui", method: http.MethodGet, path: at, public: true, handle: func(x *exchange) (any, error) {
			x.w.Header().Set("Content-Security-Policy", pagePolicy)
			data, err := pageFiles.ReadFile("page/" + name)
			return content{kind: pageTypes[path.Ext(name)] + "; charset=utf-8", data: data}, err
		}})
	}
	return routes
}
