package main

import (
	"context"
	"io"
	"os"
	"sync"
)

// interruptibleStdin returns standard input such that a read stops waiting when ctx ends. Otherwise a command that
// waits for a terminal or a stalled pipe would not notice a signal.
func interruptibleStdin(ctx context.Context) io.Reader {
	if info, err := os.Stdin.Stat(); err == nil && info.Mode().IsRegular() {
		return os.Stdin
	}
	return lazyReader(sync.OnceValue(func() io.Reader {
		reader, writer := io.Pipe()
		context.AfterFunc(ctx, func() { writer.CloseWithError(ctx.Err()) })
		go func() {
			_, err := io.Copy(writer, os.Stdin)
			writer.CloseWithError(err)
		}()
		return reader
	}))
}

// A lazyReader leaves the input alone unless the command reads it.
type lazyReader func() io.Reader

func (open lazyReader) Read(p []byte) (int, error) { return open().Read(p) }
