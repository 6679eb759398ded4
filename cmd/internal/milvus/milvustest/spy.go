package milvustest

import (
	"context"
	"encoding/base64"
	"net"
	"slices"
	"strings"
	"sync"
	"testing"

	"google.golang.org/grpc"
	"google.golang.org/grpc/metadata"

	"github.com/rankseek/rankseek/cmd/internal/milvus/remote"
	"github.com/rankseek/rankseek/internal/milvusconn"
)

// A Spy relays calls to a real server. A test can see them, hold them up, and stand in for what that server lacks.
type Spy struct {
	Address string

	mu    sync.Mutex
	calls []Call
	hook  Hook
}

// A Call is one request to Milvus.
type Call struct {
	Method, User string
	Body         []byte
}

// A Hook answers a call. It may pass a request on to the server.
type Hook func(ctx context.Context, call Call, pass func(body []byte) ([]byte, error)) ([]byte, error)

// NewSpy relays to a server until the test ends.
func NewSpy(t testing.TB, server *Server) *Spy {
	conn, err := milvusconn.Dial(server.Config())
	if err != nil {
		t.Fatal(err)
	}
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	spy := &Spy{Address: listener.Addr().String()}
	relay := grpc.NewServer(grpc.ForceServerCodecV2(remote.RawCodec{}), grpc.UnknownServiceHandler(func(_ any, stream grpc.ServerStream) error {
		return spy.relay(conn.GRPC, stream)
	}))
	go relay.Serve(listener) //nolint:errcheck // it ends with the test
	t.Cleanup(func() {
		relay.Stop()
		conn.Close()
	})
	return spy
}

func (s *Spy) relay(server *grpc.ClientConn, stream grpc.ServerStream) error {
	method, _ := grpc.MethodFromServerStream(stream)
	call := Call{Method: strings.TrimPrefix(method, milvusconn.Service)}
	if err := stream.RecvMsg(&call.Body); err != nil {
		return err
	}
	md, _ := metadata.FromIncomingContext(stream.Context())
	token, _ := base64.StdEncoding.DecodeString(strings.Join(md.Get("authorization"), ""))
	call.User, _, _ = strings.Cut(string(token), ":")
	s.mu.Lock()
	s.calls = append(s.calls, call)
	hook := s.hook
	s.mu.Unlock()

	pass := func(body []byte) (response []byte, err error) {
		ctx := metadata.NewOutgoingContext(stream.Context(), metadata.MD{"authorization": md.Get("authorization")})
		err = server.Invoke(ctx, method, &body, &response, grpc.ForceCodecV2(remote.RawCodec{}))
		return response, err
	}
	if hook == nil {
		hook = func(context.Context, Call, func([]byte) ([]byte, error)) ([]byte, error) { return pass(call.Body) }
	}
	response, err := hook(stream.Context(), call, pass)
	if err != nil {
		return err
	}
	return stream.SendMsg(&response)
}

// SetHook has later calls answered by a hook. Nil passes them on.
func (s *Spy) SetHook(hook Hook) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.hook = hook
}

// Hold keeps the calls of a method from the server until release is called.
func (s *Spy) Hold(method string) (release func()) {
	gate := make(chan struct{})
	s.SetHook(func(ctx context.Context, call Call, pass func([]byte) ([]byte, error)) ([]byte, error) {
		if call.Method == method {
			select {
			case <-gate:
			case <-ctx.Done():
			}
		}
		return pass(call.Body)
	})
	return sync.OnceFunc(func() { close(gate) })
}

// Take returns the calls that have come since it was last called.
func (s *Spy) Take() []Call {
	s.mu.Lock()
	defer s.mu.Unlock()
	calls := slices.Clone(s.calls)
	s.calls = nil
	return calls
}
