// Package remote reads a Milvus server: its collections, every row of one, and rows by key.
package remote

import (
	"errors"

	"github.com/rankseek/rankseek/internal/milvusconn"
)

// The kinds of failure that callers tell apart with [errors.Is], beside those of milvusconn.
var (
	ErrChooseField = errors.New("several vector fields")
	ErrUnsupported = errors.New("cannot be mirrored")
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
