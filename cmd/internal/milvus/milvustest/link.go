package milvustest

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"encoding/pem"
	"io"
	"net"
	"os"
	"path/filepath"
	"sync"
	"sync/atomic"
	"testing"
	"time"
)

// A Link is a TCP relay to a server: a network that a test can cut.
type Link struct {
	Address string
	Drops   atomic.Int64 // connections ended by DropEvery

	mu    sync.Mutex
	down  bool
	limit int64
	open  []net.Conn
}

// NewLink relays to an address until the test ends. Given a certificate, it ends TLS, as a load balancer would.
func NewLink(t testing.TB, address string, certificate *tls.Certificate) *Link {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	if certificate != nil {
		listener = tls.NewListener(listener, &tls.Config{Certificates: []tls.Certificate{*certificate}, NextProtos: []string{"h2"}})
	}
	link := &Link{Address: listener.Addr().String()}
	t.Cleanup(func() {
		listener.Close()
		link.SetDown(true)
	})
	go func() {
		for {
			near, err := listener.Accept()
			if err != nil {
				return
			}
			go link.relay(near, address)
		}
	}()
	return link
}

func (l *Link) relay(near net.Conn, address string) {
	defer near.Close()
	far, err := net.Dial("tcp", address)
	if err != nil {
		return
	}
	defer far.Close()
	l.mu.Lock()
	down, limit := l.down, l.limit
	l.open = append(l.open, near)
	l.mu.Unlock()
	if down {
		return
	}
	go func() {
		_, _ = io.Copy(far, near) // ends with either connection
		far.Close()
	}()
	if limit == 0 {
		_, _ = io.Copy(near, far)
	} else if _, err := io.CopyN(near, far, limit); err == nil {
		l.Drops.Add(1)
	}
}

// SetDown ends every connection and refuses new ones, or lets them through again.
func (l *Link) SetDown(down bool) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.down = down
	for _, conn := range l.open {
		conn.Close()
	}
	l.open = nil
}

// DropEvery ends each new connection once the server has sent that many bytes on it.
func (l *Link) DropEvery(bytes int64) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.limit = bytes
}

// Certificate makes a self-signed certificate for the name "milvus.test" and for 127.0.0.1, and writes it as PEM files.
func Certificate(t testing.TB) (certificate *tls.Certificate, certFile, keyFile string) {
	check := func(err error) {
		if err != nil {
			t.Fatal(err)
		}
	}
	key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	check(err)
	template := &x509.Certificate{
		DNSNames: []string{"milvus.test"}, IPAddresses: []net.IP{net.IPv4(127, 0, 0, 1)},
		NotBefore: time.Now().Add(-time.Hour), NotAfter: time.Now().Add(24 * time.Hour),
	}
	der, err := x509.CreateCertificate(rand.Reader, template, template, key.Public(), key)
	check(err)
	keyDER, err := x509.MarshalPKCS8PrivateKey(key)
	check(err)
	dir := t.TempDir()
	certFile, keyFile = filepath.Join(dir, "cert.pem"), filepath.Join(dir, "key.pem")
	check(os.WriteFile(certFile, pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: der}), 0o600))
	check(os.WriteFile(keyFile, pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: keyDER}), 0o600))
	return &tls.Certificate{Certificate: [][]byte{der}, PrivateKey: key}, certFile, keyFile
}
