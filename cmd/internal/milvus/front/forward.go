package front

import (
	"context"
	"errors"
	"io"
	"strings"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/metadata"
	"google.golang.org/grpc/status"

	"github.com/rankseek/rankseek/cmd/internal/milvus/remote"
	"github.com/rankseek/rankseek/internal/milvusconn"
)

// callerMetadata returns what the caller sent, less what belongs to its connection to the front.
func callerMetadata(ctx context.Context) metadata.MD {
	incoming, _ := metadata.FromIncomingContext(ctx)
	return endToEnd(incoming)
}

func endToEnd(md metadata.MD) metadata.MD {
	kept := metadata.MD{}
	for key, values := range md {
		if !strings.HasPrefix(key, ":") && !strings.HasPrefix(key, "grpc-") && key != "content-type" && key != "user-agent" {
			kept[key] = values
		}
	}
	return kept
}

// forward sends a call that has been read on to Milvus, once, with the caller's own credentials.
func (f *Front) forward(ctx context.Context, c *call) ([]byte, error) {
	var response []byte
	var header, trailer metadata.MD
	err := f.conn.GRPC.Invoke(metadata.NewOutgoingContext(ctx, c.md), milvusconn.Service+c.method, &c.body, &response,
		grpc.ForceCodecV2(remote.RawCodec{}), grpc.Header(&header), grpc.Trailer(&trailer))
	_ = c.stream.SetHeader(endToEnd(header)) // fails only if the caller has gone
	c.stream.SetTrailer(endToEnd(trailer))
	return response, f.relayed(err)
}

// pipe forwards a call of any kind, streaming or not.
func (f *Front) pipe(caller grpc.ServerStream, method string) error {
	ctx, cancel := context.WithCancel(metadata.NewOutgoingContext(caller.Context(), callerMetadata(caller.Context())))
	defer cancel()
	both := &grpc.StreamDesc{ClientStreams: true, ServerStreams: true}
	milvus, err := f.conn.GRPC.NewStream(ctx, both, method, grpc.ForceCodecV2(remote.RawCodec{}))
	if err != nil {
		return f.relayed(err)
	}
	go func() {
		for {
			var message []byte
			if err := caller.RecvMsg(&message); errors.Is(err, io.EOF) {
				_ = milvus.CloseSend() // never fails
				return
			} else if err != nil {
				cancel()
				return
			}
			if milvus.SendMsg(&message) != nil {
				return // the receiving side learns why
			}
		}
	}()
	if header, err := milvus.Header(); err == nil {
		_ = caller.SetHeader(endToEnd(header)) // fails only if the caller has gone
	}
	for {
		var message []byte
		if err := milvus.RecvMsg(&message); err != nil {
			caller.SetTrailer(endToEnd(milvus.Trailer()))
			if errors.Is(err, io.EOF) {
				return nil
			}
			return f.relayed(err)
		}
		if err := caller.SendMsg(&message); err != nil {
			return err
		}
	}
}

// relayed leaves Milvus's errors as they are, but says of an outage that it is Milvus's and not the front's.
func (f *Front) relayed(err error) error {
	if status.Code(err) == codes.Unavailable {
		return unavailable(f.conn.Explain(err))
	}
	return err
}

func unavailable(err error) error { return status.Error(codes.Unavailable, "rankseek: "+err.Error()) }
