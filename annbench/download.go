package annbench

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/gofrs/flock"
)

// DownloadOptions say where data sets come from and where they are kept.
type DownloadOptions struct {
	Dir      string                  // by default rankseek/datasets in the user's cache directory
	Source   string                  // by default DefaultSource
	Stall    time.Duration           // how long a silent server is waited for; by default a minute
	Progress func(done, total int64) // in bytes; the total is negative if unknown
}

const (
	attempts  = 3 // in a row that bring the file no further
	signature = "\x89HDF\r\n\x1a\n"
)

// Download returns the path of a standard data set, which it first fetches if it is not there. A transfer that
// breaks is resumed, in this call or in a later one, and the file gets its name only when it is whole.
func Download(ctx context.Context, name string, opt DownloadOptions) (string, error) {
	switch distance, known := datasets[name]; {
	case !known:
		return "", fmt.Errorf("no data set is named %q: the names are %s", name, strings.Join(Names(), ", "))
	case distance != "":
		return "", fmt.Errorf("%s uses the %s distance, which rankseek does not have", name, distance)
	}
	if opt.Dir == "" {
		cache, err := os.UserCacheDir()
		if err != nil {
			return "", fmt.Errorf("name a directory for data sets: %w", err)
		}
		opt.Dir = filepath.Join(cache, "rankseek", "datasets")
	}
	path := filepath.Join(opt.Dir, name+".hdf5")
	if _, err := os.Stat(path); err == nil {
		return path, nil
	}
	if err := os.MkdirAll(opt.Dir, 0o755); err != nil {
		return "", err
	}
	lock := flock.New(path + ".lock")
	if _, err := lock.TryLockContext(ctx, 200*time.Millisecond); err != nil {
		return "", err
	}
	defer lock.Close()
	if _, err := os.Stat(path); err == nil { // another process fetched it meanwhile
		return path, nil
	}
	t := transfer{
		url:     strings.TrimSuffix(cmp.Or(opt.Source, DefaultSource), "/") + "/" + name + ".hdf5",
		partial: path + ".partial", stall: cmp.Or(opt.Stall, time.Minute), progress: opt.Progress,
	}
	if err := t.run(ctx); err != nil {
		return "", fmt.Errorf("downloading %s: %w", name, err)
	}
	_ = os.Remove(t.validatorPath())
	return path, os.Rename(t.partial, path)
}

// A transfer fills a partial file. Beside it lies the ETag or date of the server's file, so that a resumed transfer
// never joins parts of two versions.
type transfer struct {
	url, partial string
	stall        time.Duration
	progress     func(done, total int64)

	file        *os.File
	done, total int64
	watchdog    *time.Timer
}

// A finalError is one that trying again would not mend.
type finalError struct{ error }

func (t *transfer) validatorPath() string { return t.partial + ".version" }

func (t *transfer) run(ctx context.Context) (err error) {
	if t.file, err = os.OpenFile(t.partial, os.O_RDWR|os.O_CREATE, 0o644); err != nil {
		return err
	}
	defer t.file.Close()
	if t.done, err = t.file.Seek(0, io.SeekEnd); err != nil {
		return err
	}
	for failures, furthest := 0, t.done; ; {
		if err = t.request(ctx); err == nil {
			break
		}
		if failures++; t.done > furthest {
			failures, furthest = 0, t.done
		}
		if errors.As(err, new(finalError)) || failures == attempts {
			return err
		}
		select {
		case <-ctx.Done():
			return ctx.Err()
		case <-time.After(time.Duration(failures) * 200 * time.Millisecond):
		}
	}
	head := make([]byte, len(signature))
	if _, err := t.file.ReadAt(head, 0); err != nil || string(head) != signature {
		return errors.Join(errors.New("the server sent something that is not an HDF5 file"), t.restart())
	}
	return errors.Join(t.file.Sync(), t.file.Close())
}

// request asks for the rest of the file and writes what arrives.
func (t *transfer) request(ctx context.Context) error {
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	t.watchdog = time.AfterFunc(t.stall, func() { cancel(fmt.Errorf("the server sent nothing for %v", t.stall)) })
	defer t.watchdog.Stop()

	request, err := http.NewRequestWithContext(ctx, http.MethodGet, t.url, nil)
	if err != nil {
		return finalError{err}
	}
	request.Header.Set("User-Agent", "rankseek")
	request.Header.Set("Accept-Encoding", "identity")
	if t.done > 0 {
		request.Header.Set("Range", fmt.Sprintf("bytes=%d-", t.done))
		if validator, _ := os.ReadFile(t.validatorPath()); len(validator) > 0 {
			request.Header.Set("If-Range", string(validator))
		}
	}
	response, err := http.DefaultClient.Do(request)
	if err != nil {
		return err
	}
	defer response.Body.Close()
	if err := t.accept(response); err != nil || t.done == t.total {
		return err
	}
	if _, err = io.Copy(t, response.Body); err == nil && t.done < t.total {
		err = io.ErrUnexpectedEOF
	}
	if err != nil && t.total > 0 {
		return fmt.Errorf("got %d of %d bytes (run again to resume): %w", t.done, t.total, err)
	}
	return err
}

// accept reads from a response's head where its body belongs in the file.
func (t *transfer) accept(response *http.Response) error {
	span := response.Header.Get("Content-Range")
	switch status := response.StatusCode; status {
	case http.StatusOK:
		t.total = response.ContentLength
		validator := response.Header.Get("ETag")
		if validator == "" || strings.HasPrefix(validator, "W/") {
			validator = response.Header.Get("Last-Modified")
		}
		return errors.Join(t.restart(), os.WriteFile(t.validatorPath(), []byte(validator), 0o644))
	case http.StatusPartialContent:
		var first, last int64
		if _, err := fmt.Sscanf(span, "bytes %d-%d/%d", &first, &last, &t.total); err == nil && first == t.done {
			return nil
		}
	case http.StatusRequestedRangeNotSatisfiable:
		if _, err := fmt.Sscanf(span, "bytes */%d", &t.total); err == nil && t.total == t.done {
			return nil
		}
	default:
		err := fmt.Errorf("the server answered %s", response.Status)
		if status < 500 && status != http.StatusTooManyRequests {
			return finalError{err}
		}
		return err
	}
	return errors.Join(fmt.Errorf("the server's range %q does not continue the file", span), t.restart())
}

func (t *transfer) restart() error {
	t.done = 0
	return t.file.Truncate(0)
}

// Write appends to the partial file.
func (t *transfer) Write(p []byte) (int, error) {
	n, err := t.file.WriteAt(p, t.done)
	t.done += int64(n)
	t.watchdog.Reset(t.stall)
	if t.progress != nil {
		t.progress(t.done, t.total)
	}
	if err != nil {
		return n, finalError{err}
	}
	return n, nil
}
