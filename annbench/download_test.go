package annbench

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"
)

const testSet = "glove-25-angular"

// A site serves one data set, and lets a test take over any request by its number.
type site struct {
	sync.Mutex
	content []byte
	ranges  []string // the Range header of each request
	steer   func(request int, w http.ResponseWriter, r *http.Request) (handled bool)
}

func newSite(t *testing.T) (*site, DownloadOptions) {
	s := &site{content: []byte(signature + strings.Repeat("0123456789", 10_000))}
	server := httptest.NewServer(s)
	t.Cleanup(server.Close)
	return s, DownloadOptions{Dir: t.TempDir(), Source: server.URL}
}

func (s *site) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	s.Lock()
	defer s.Unlock()
	s.ranges = append(s.ranges, r.Header.Get("Range"))
	w.Header().Set("ETag", fmt.Sprintf(`"%d"`, len(s.content)))
	if r.URL.Path != "/"+testSet+".hdf5" {
		http.NotFound(w, r)
	} else if s.steer == nil || !s.steer(len(s.ranges), w, r) {
		http.ServeContent(w, r, "", time.Time{}, bytes.NewReader(s.content))
	}
}

// sendHead promises the whole file and sends its first 30,000 bytes.
func (s *site) sendHead(w http.ResponseWriter) bool {
	w.Header().Set("Content-Length", strconv.Itoa(len(s.content)))
	_, _ = w.Write(s.content[:30_000])
	return http.NewResponseController(w).Flush() == nil
}

func (s *site) wantDownload(t *testing.T, opt DownloadOptions, ranges ...string) {
	t.Helper()
	path, err := Download(t.Context(), testSet, opt)
	if err != nil {
		t.Fatal(err)
	}
	s.Lock()
	defer s.Unlock()
	if got, _ := os.ReadFile(path); !bytes.Equal(got, s.content) {
		t.Errorf("the file has %d bytes that differ from the server's %d", len(got), len(s.content))
	}
	if !slices.Equal(s.ranges, ranges) {
		t.Errorf("the requests had the ranges %q, want %q", s.ranges, ranges)
	}
}

func TestDownloadOnceWithProgress(t *testing.T) {
	s, opt := newSite(t)
	var done, total int64
	opt.Progress = func(d, n int64) { done, total = d, n }
	s.wantDownload(t, opt, "")
	if size := int64(len(s.content)); done != size || total != size {
		t.Errorf("progress ended at %d of %d, want %d", done, total, size)
	}
	s.wantDownload(t, opt, "")
}

func TestDownloadResumes(t *testing.T) {
	for _, fault := range []string{"dropped", "silent", "no ranges", "changed"} {
		t.Run(fault, func(t *testing.T) {
			s, opt := newSite(t)
			s.steer = func(request int, w http.ResponseWriter, r *http.Request) bool {
				if request > 1 {
					if fault == "no ranges" {
						r.Header.Del("Range")
					}
					return false
				}
				s.sendHead(w)
				switch fault {
				case "silent":
					<-r.Context().Done()
				case "changed":
					s.content = []byte(signature + strings.Repeat("another version", 9000))
				}
				return true
			}
			if fault == "silent" {
				opt.Stall = 2 * time.Second
			}
			s.wantDownload(t, opt, "", "bytes=30000-")
		})
	}
}

func TestInterruptedDownloadResumesLater(t *testing.T) {
	s, opt := newSite(t)
	s.steer = func(request int, w http.ResponseWriter, _ *http.Request) bool { return request == 1 && s.sendHead(w) }
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	opt.Progress = func(done, _ int64) {
		if done == 30_000 {
			cancel()
		}
	}
	if _, err := Download(ctx, testSet, opt); !errors.Is(err, context.Canceled) {
		t.Fatalf("got %v, want a cancellation", err)
	}
	if _, err := os.Stat(filepath.Join(opt.Dir, testSet+".hdf5")); err == nil {
		t.Fatal("half a file has the data set's name")
	}
	s.wantDownload(t, opt, "", "bytes=30000-")
}

func TestDownloadFinishesAWholePartialFile(t *testing.T) {
	s, opt := newSite(t)
	if err := os.WriteFile(filepath.Join(opt.Dir, testSet+".hdf5.partial"), s.content, 0o600); err != nil {
		t.Fatal(err)
	}
	s.wantDownload(t, opt, fmt.Sprintf("bytes=%d-", len(s.content)))
}

func TestDownloadFailures(t *testing.T) {
	for _, c := range []struct{ name, fault, want string }{
		{"glove-26-angular", "", "the names are deep-image-96-angular, "},
		{"sift-256-hamming", "", "hamming distance"},
		{"sift-128-euclidean", "", "404 Not Found"},
		{testSet, "page", "not an HDF5 file"},
		{testSet, "short", "got 30000 of 100008 bytes"},
	} {
		s, opt := newSite(t)
		s.steer = func(_ int, w http.ResponseWriter, _ *http.Request) bool {
			if c.fault == "page" {
				fmt.Fprint(w, "<html>Please sign in</html>")
				return true
			}
			return s.sendHead(w)
		}
		if _, err := Download(t.Context(), c.name, opt); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%s: got %v, want %q", c.name, err, c.want)
		}
		if files, _ := filepath.Glob(filepath.Join(opt.Dir, "*.hdf5")); len(files) > 0 {
			t.Errorf("%s: a failure left %v", c.name, files)
		}
	}
}

func TestNamesHoldThePapersSets(t *testing.T) {
	for _, name := range strings.Fields("sift-128-euclidean fashion-mnist-784-euclidean gist-960-euclidean glove-100-angular glove-25-angular") {
		if !slices.Contains(Names(), name) {
			t.Errorf("%s is missing", name)
		}
	}
}
