package remote

import (
	"google.golang.org/grpc/mem"
	"google.golang.org/protobuf/encoding/protowire"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/protoadapt"
)

// Servers and clients are newer than the SDK's protocol files. What they add arrives as unknown fields, which the
// functions here read and write by number.

// Unmarshal decodes one of the SDK's messages.
func Unmarshal(data []byte, message protoadapt.MessageV1) error {
	return proto.Unmarshal(data, protoadapt.MessageV2Of(message))
}

// Marshal encodes one of the SDK's messages.
func Marshal(message protoadapt.MessageV1) ([]byte, error) {
	return proto.Marshal(protoadapt.MessageV2Of(message))
}

func size(message protoadapt.MessageV1) int { return proto.Size(protoadapt.MessageV2Of(message)) }

// Fields splits an encoded message by field number. A length-delimited value loses its length; others stay as they
// were sent. It stops at the first malformed field.
func Fields(data []byte) map[protowire.Number][][]byte {
	fields := map[protowire.Number][][]byte{}
	for len(data) > 0 {
		number, kind, size := protowire.ConsumeField(data)
		if size < 0 {
			break
		}
		_, _, tag := protowire.ConsumeTag(data)
		value := data[tag:size]
		if kind == protowire.BytesType {
			value, _ = protowire.ConsumeBytes(value)
		}
		fields[number] = append(fields[number], value)
		data = data[size:]
	}
	return fields
}

// AppendField appends a length-delimited field to an encoded message.
func AppendField(data []byte, number protowire.Number, value []byte) []byte {
	return protowire.AppendBytes(protowire.AppendTag(data, number, protowire.BytesType), value)
}

// RawCodec passes messages as *[]byte, so that fields and methods newer than this program survive.
type RawCodec struct{}

// Name is empty, so that calls go out as plain application/grpc. Milvus shares its port with HTTP, and takes a
// connection whose first call has any other content type for HTTP.
func (RawCodec) Name() string { return "" }

// Marshal takes a *[]byte.
func (RawCodec) Marshal(v any) (mem.BufferSlice, error) {
	return mem.BufferSlice{mem.SliceBuffer(*v.(*[]byte))}, nil
}

// Unmarshal fills a *[]byte.
func (RawCodec) Unmarshal(data mem.BufferSlice, v any) error {
	*v.(*[]byte) = data.Materialize()
	return nil
}
