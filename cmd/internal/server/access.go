package server

import (
	"crypto/sha256"
	"crypto/subtle"
	"errors"
	"mime"
	"net"
	"net/http"
	"net/netip"
	"net/url"
	"slices"
	"strconv"
	"strings"
)

// checkBrowser refuses what a foreign web page can make the user's browser send. Such a page either
// names the server as another origin, or has its own host name resolve to loopback (DNS rebinding)
// and then shows in Host.
func (s *Server) checkBrowser(r *http.Request) error {
	if s.origins.Check(r) != nil {
		return failf(http.StatusForbidden, "requests from web pages of another origin are refused")
	}
	local, _ := r.Context().Value(http.LocalAddrContextKey).(*net.TCPAddr)
	if s.config.Token != "" || (local != nil && !local.IP.IsLoopback()) {
		return nil
	}
	host := strings.TrimSuffix(strings.ToLower((&url.URL{Host: r.Host}).Hostname()), ".")
	if _, err := netip.ParseAddr(host); err == nil || host == "" ||
		host == "localhost" || strings.HasSuffix(host, ".localhost") {
		return nil
	}
	if slices.ContainsFunc(s.config.AllowHosts,
		func(allowed string) bool { return strings.EqualFold(allowed, host) }) {
		return nil
	}
	return failf(http.StatusForbidden, "the host name %.80q is not this server's: use localhost or its IP address, or start it with --allow-host", host)
}

// checkHeaders learns the type of the body. It refuses a write to a read-only index, and one that
// an HTML form could have sent: some old browsers post forms without the headers that checkBrowser
// relies on.
func (x *exchange) checkHeaders(rt route) (err error) {
	if rt.writes && x.index != nil && x.index.mode == ReadOnly {
		return failf(http.StatusForbidden, "index %q is served read-only", x.index.name)
	}
	// Two headers make one that does not parse. A browser might read it otherwise, so it is never
	// guessed at.
	kind := strings.Join(slices.Compact(slices.Clone(x.r.Header.Values("Content-Type"))), ", ")
	if header := kind; header != "" {
		if kind, _, err = mime.ParseMediaType(header); err != nil || !strings.Contains(kind, "/") {
			return failf(http.StatusUnsupportedMediaType,
				"Content-Type %.80q is malformed: set it to %s or %s", header, jsonType, arrowType)
		}
	}
	formTypes := []string{"text/plain", "application/x-www-form-urlencoded", "multipart/form-data"}
	if (rt.writes || rt.acts) && slices.Contains(formTypes, kind) {
		return failf(http.StatusUnsupportedMediaType,
			"a write cannot be sent as %s: set Content-Type to %s or %s", kind, jsonType, arrowType)
	}
	if x.arrowBody = kind == arrowType; x.arrowBody && rt.fields != nil &&
		rt.arrowRequest == "" && rt.name != "batch" {
		return failf(http.StatusUnsupportedMediaType, "this route takes %s, not an Arrow stream", jsonType)
	}
	return nil
}

// accepts reports whether the Accept header names a type, and does not give it a quality of 0.
func (x *exchange) accepts(kind string) bool {
	for item := range strings.SplitSeq(strings.Join(x.r.Header.Values("Accept"), ","), ",") {
		if named, params, _ := mime.ParseMediaType(item); named == kind {
			quality, err := strconv.ParseFloat(params["q"], 64)
			return err != nil || quality > 0
		}
	}
	return false
}

func (s *Server) checkToken(r *http.Request) error {
	if s.config.Token == "" {
		return nil
	}
	scheme, token, _ := strings.Cut(r.Header.Get("Authorization"), " ")
	if !strings.EqualFold(scheme, "Bearer") {
		return failf(http.StatusUnauthorized,
			"this server needs a token: send the header Authorization: Bearer TOKEN")
	}
	// Comparing digests hides the token's length too.
	got, want := sha256.Sum256([]byte(strings.TrimSpace(token))), sha256.Sum256([]byte(s.config.Token))
	if subtle.ConstantTimeCompare(got[:], want[:]) != 1 {
		return failf(http.StatusUnauthorized, "the token is wrong")
	}
	return nil
}

func (s *Server) authorize(r *http.Request, index string) error {
	if s.config.Authorize == nil {
		return nil
	}
	err := s.config.Authorize(r, index)
	if err == nil || errors.Is(err, ErrUnauthenticated) || errors.Is(err, ErrUnavailable) {
		return err
	}
	return failf(http.StatusForbidden, "%v", err)
}
