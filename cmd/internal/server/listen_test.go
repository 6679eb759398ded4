package server

import (
	"bytes"
	"context"
	"crypto/x509"
	"encoding/pem"
	"errors"
	"log/slog"
	"net"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"
)

func TestListenRefusesPublicAddresses(t *testing.T) {
	for _, address := range []string{":0", "0.0.0.0:0", "[::]:0"} {
		if _, err := Listen(Endpoint{Address: address}); !errors.Is(err, ErrPublic) {
			t.Errorf("%s: %v", address, err)
		}
	}
}

func TestTLSAndGracefulShutdown(t *testing.T) {
	// httptest has a certificate for 127.0.0.1, and a client that trusts it.
	donor := httptest.NewTLSServer(nil)
	defer donor.Close()
	key, err := x509.MarshalPKCS8PrivateKey(donor.TLS.Certificates[0].PrivateKey)
	check(t, err)
	file := filepath.Join(t.TempDir(), "both.pem")
	check(t, os.WriteFile(file, append(pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: donor.Certificate().Raw}),
		pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: key})...), 0o600))

	var log bytes.Buffer
	f := newFixture(t, Config{Token: "sesame", Logger: slog.New(slog.NewTextHandler(&log, &slog.HandlerOptions{Level: slog.LevelDebug}))})
	f.add("x", line(3), l2)
	listener, err := Listen(Endpoint{Address: "127.0.0.1:0", CertFile: file, KeyFile: file})
	check(t, err)
	ctx, stop := context.WithCancel(t.Context())
	stopped := make(chan error)
	go func() { stopped <- f.Serve(ctx, listener) }()

	passes := f.holdPasses()
	donor.URL = listener.URL()
	secure, answered := &fixture{t: t, web: donor}, make(chan reply)
	go func() {
		r, _ := secure.try(t.Context(), http.MethodPost, "/v1/indexes/x/at", atRank(2), "Authorization", "Bearer sesame")
		answered <- r
	}()
	pass := <-passes
	stop()
	eventually(t, "the listener is closed", func() bool {
		return errors.Is(listener.Listener.(*net.TCPListener).SetDeadline(time.Time{}), net.ErrClosed)
	})
	close(pass.resume)
	equal(t, idsOf((<-answered).Rows), []string{"1"})
	check(t, <-stopped)
	if text := log.String(); !strings.Contains(text, "path=/v1/indexes/x/at status=200") || strings.Contains(text, "sesame") {
		t.Errorf("the log is:\n%s", text)
	}
}
