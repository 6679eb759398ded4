// Package remote reads a Milvus server: its collections, every row of one, and rows by key.
package remote

import (
	"errors"

	"google.golang.org/grpc/metadata"

	"github.com/rankseek/rankseek/internal/milvusconn"
)

// The kinds of failure that callers tell apart with [errors.Is], beside those of milvusconn.
var (
	ErrChooseField = errors.New("several vector fields")
	ErrUnsupported = errors.New("cannot be mirrored")
	ErrNoIndex     = errors.New("has no index to take the metric from")
	ErrUnsteady    = errors.New("if rows were being replaced, try again")
	ErrTooLarge    = errors.New("the reply would be too large")
)

// A Conn is a connection that can read collections. It is safe for concurrent use.
type Conn struct{ *milvusconn.Conn }

// Dial prepares a connection. The first call makes it.
func Dial(config milvusconn.Config) (*Conn, error) {
	conn, err := milvusconn.Dial(config)
	if err != nil {
		return nil, err
	}
	return &Conn{conn}, nil
}

// As returns the same connection for a caller: its reads carry that caller's credentials and no others.
func (c *Conn) As(caller metadata.MD) *Conn { return &Conn{c.Conn.As(caller)} }
