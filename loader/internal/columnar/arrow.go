package columnar

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/rankseek/rankseek/internal/arrowmeta"
	"github.com/rankseek/rankseek/loader/internal/input"
)

// Arrow's own reader loads a record batch whole, with every column, and one batch often holds a
// whole table. So this package finds the buffers itself, and streams only those that it needs.

const (
	// ArrowMagic starts an Arrow file, but not a stream.
	ArrowMagic           = arrowmeta.Magic + "\x00\x00"
	maxArrowMessageBytes = 64 << 20
)

var arrowLimits = arrowmeta.Limits{Items: 4 * input.MaxCells, Depth: input.MaxNesting}

// An arrowFile is an Arrow IPC file or stream.
type arrowFile struct {
	r     io.ReaderAt
	size  int64
	parts []arrowPart // in the order in which they take effect
	last  *arrowMessage
	codecs
}

// An arrowPart is the place of a record batch, or of some of a dictionary's values.
type arrowPart struct {
	at         int64
	dictionary bool
	id         int64
}

// An arrowMessage is a message with its places in the file.
type arrowMessage struct {
	arrowmeta.Message
	at, body, end int64
}

// OpenArrow opens an Arrow file or stream.
func OpenArrow(in *input.File) (_ *input.Content, err error) {
	if err := in.Spool(); err != nil {
		return nil, err
	}
	defer survive("Arrow", &err)
	a := &arrowFile{r: in.At, size: in.Size}
	var head [len(ArrowMagic)]byte
	if err := a.readAt(head[:], 0); err != nil {
		return nil, err
	}
	scan := a.scanStream
	if string(head[:]) == ArrowMagic {
		scan = a.scanFile
	}
	var rows int64
	described, err := scan(func(m *arrowMessage) error {
		if m.Kind == arrowmeta.BatchKind {
			if rows += m.Batch.Rows; rows < 0 {
				return fmt.Errorf("byte %d: damaged: an impossible number of rows", m.at)
			}
		} else if m.Kind != arrowmeta.DictionaryKind {
			return fmt.Errorf("byte %d: expected a record batch; give joined files one by one", m.at)
		}
		a.parts = append(a.parts, arrowPart{m.at, m.Kind == arrowmeta.DictionaryKind, m.DictionaryID})
		return nil
	})
	if err != nil {
		return nil, err
	}
	if described.BigEndian {
		return nil, errors.New("big-endian Arrow data is not supported")
	}
	fields, err := a.fields(described.Fields)
	if err != nil {
		return nil, err
	}
	return newContent(in, fields, rows, described.Metadata["pandas"])
}

// scanStream reads the schema, and visits each message after it.
func (a *arrowFile) scanStream(visit func(*arrowMessage) error) (arrowmeta.Schema, error) {
	first, err := a.message(0)
	if errors.Is(err, io.EOF) || err == nil && first.Kind != arrowmeta.SchemaKind {
		err = errors.New("it does not start with an Arrow schema")
	}
	if err != nil {
		return arrowmeta.Schema{}, err
	}
	for m := first; err == nil; {
		if m, err = a.message(m.end); err == nil {
			err = visit(m)
		} else if errors.Is(err, io.EOF) && m.end < a.size {
			err = fmt.Errorf("its Arrow stream ends at byte %d of %d; give joined files one by one", m.end, a.size)
		} else if errors.Is(err, io.EOF) {
			return first.Schema, nil
		}
	}
	return first.Schema, err
}

// scanFile reads the footer, and visits the messages that it lists: dictionaries first, wherever they lie.
func (a *arrowFile) scanFile(visit func(*arrowMessage) error) (arrowmeta.Schema, error) {
	var tail [4 + len(arrowmeta.Magic)]byte
	room := a.size - int64(len(ArrowMagic)+len(tail))
	if room < 0 || a.readAt(tail[:], a.size-int64(len(tail))) != nil || string(tail[4:]) != arrowmeta.Magic {
		return arrowmeta.Schema{}, fmt.Errorf("cut short: expected an Arrow footer at the end of the %d bytes "+
			"found", a.size)
	}
	size := int64(binary.LittleEndian.Uint32(tail[:]))
	if size > min(room, maxArrowMessageBytes) {
		return arrowmeta.Schema{}, fmt.Errorf("damaged: a footer of %d bytes", size)
	}
	data := make([]byte, size)
	if err := a.readAt(data, a.size-int64(len(tail))-size); err != nil {
		return arrowmeta.Schema{}, err
	}
	footer, err := arrowmeta.ParseFooter(data, arrowLimits)
	if err != nil {
		return footer.Schema, err
	}
	for _, block := range slices.Concat(footer.Dictionaries, footer.Batches) {
		m, err := a.message(block.Offset)
		if errors.Is(err, io.EOF) {
			err = errors.New("damaged: its footer points to no message")
		}
		if err == nil {
			err = visit(m)
		}
		if err != nil {
			return footer.Schema, err
		}
	}
	return footer.Schema, nil
}

// message reads the message at an offset. At the end of a stream it gives io.EOF, and where that end
// is. Columns advance together, so the last message is kept.
func (a *arrowFile) message(at int64) (*arrowMessage, error) {
	if a.last != nil && a.last.at == at {
		return a.last, nil
	}
	m := &arrowMessage{at: at, end: at}
	length := uint32(arrowmeta.Continuation)
	for words := 0; length == arrowmeta.Continuation && words < 2; words++ {
		if at < 0 || at >= a.size && words == 0 {
			return m, io.EOF
		}
		var word [4]byte
		if err := a.readAt(word[:], m.end); err != nil {
			return nil, err
		}
		length, m.end = binary.LittleEndian.Uint32(word[:]), m.end+4
	}
	if length == 0 {
		return m, io.EOF
	}
	if m.body = m.end + int64(length); m.body > a.size {
		return nil, input.CutShort(m.body, a.size)
	}
	if length > maxArrowMessageBytes {
		return nil, fmt.Errorf("byte %d: a message of %d bytes is beyond the limit of %d",
			at, length, maxArrowMessageBytes)
	}
	data := make([]byte, length)
	err := a.readAt(data, m.end)
	if err == nil {
		m.Message, err = arrowmeta.ParseMessage(data, arrowLimits)
	}
	if err != nil {
		return nil, fmt.Errorf("byte %d: %w", at, err)
	}
	if m.end = m.body + m.BodyLength; m.end < m.body || m.end > a.size {
		return nil, input.CutShort(m.end, a.size)
	}
	a.last = m
	return m, nil
}

func (a *arrowFile) readAt(dst []byte, at int64) error {
	if n, err := a.r.ReadAt(dst, at); n < len(dst) {
		if input.EndsEarly(err) {
			return input.CutShort(at+int64(len(dst)), a.size)
		}
		return err
	}
	return nil
}
