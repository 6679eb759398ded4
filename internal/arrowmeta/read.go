package arrowmeta

import (
	"errors"
	"fmt"

	flatbuffers "github.com/google/flatbuffers/go"
)

// Limits bound a schema. Its tables may be shared or form a cycle, so its size in bytes does not.
type Limits struct {
	Items int // fields at any depth, and entries of metadata
	Depth int // of fields within fields
}

// ErrDamaged is the error for metadata that is not well formed.
var ErrDamaged = errors.New("damaged Arrow metadata")

// ParseMessage decodes a message, given without the length before it. Any bytes are safe to pass.
func ParseMessage(data []byte, limits Limits) (m Message, err error) {
	defer catch(&err)
	message := root(data)
	header := message.table(messageHeader)
	m.Kind = Kind(message.integer(messageKind, 1, 0))
	if m.BodyLength = message.integer(messageBodyLength, 8, 0); m.BodyLength < 0 {
		return m, ErrDamaged
	}
	if !header.present() {
		return m, fmt.Errorf("%w: a message has no header", ErrDamaged)
	}
	switch m.Kind {
	case SchemaKind:
		m.Schema, err = parseSchema(header, limits)
	case DictionaryKind:
		m.DictionaryID, m.Delta = header.integer(dictionaryID, 8, 0), header.flag(dictionaryDelta)
		m.Batch, err = parseBatch(header.table(dictionaryBatch))
	case BatchKind:
		m.Batch, err = parseBatch(header)
	}
	return m, err
}

// ParseFooter decodes a footer, given without the length and the magic after it.
func ParseFooter(data []byte, limits Limits) (f Footer, err error) {
	defer catch(&err)
	footer := root(data)
	block := func(b []byte) Block { return Block{signed(b[:8]), signed(b[8:12]), signed(b[16:])} }
	f.Dictionaries = vector(footer, footerDictionaries, 24, block)
	f.Batches = vector(footer, footerBlocks, 24, block)
	f.Schema, err = parseSchema(footer.table(footerSchema), limits)
	return f, err
}

// catch turns the panic of an offset outside the message into an error.
func catch(err *error) {
	if recover() != nil {
		*err = ErrDamaged
	}
}

func parseBatch(t table) (Batch, error) {
	b := Batch{
		Rows:  t.integer(batchRows, 8, 0),
		Nodes: vector(t, batchNodes, 16, func(p []byte) Node { return Node{signed(p[:8]), signed(p[8:])} }),
		Buffers: vector(t, batchBuffers, 16, func(p []byte) Buffer {
			return Buffer{signed(p[:8]), signed(p[8:])}
		}),
		Variadic: vector(t, batchVariadic, 8, signed),
	}
	if compression := t.table(batchCompression); compression.present() {
		b.Codec = LZ4 + Codec(byte(compression.integer(0, 1, 0)))
	}
	if b.Rows < 0 {
		return b, fmt.Errorf("%w: an impossible number of rows", ErrDamaged)
	}
	for _, count := range b.Variadic {
		if count < 0 || count > int64(len(b.Buffers)) {
			return b, fmt.Errorf("%w: a column claims more buffers than there are", ErrDamaged)
		}
	}
	return b, nil
}

type schemaParser struct {
	limits Limits
	items  int
	whole  string // the message, which all names share: many tables may point to one long string
}

func parseSchema(t table, limits Limits) (s Schema, err error) {
	p := &schemaParser{limits: limits, whole: string(t.t.Bytes)}
	s.BigEndian = t.integer(schemaEndianness, 2, 0) != 0
	if s.Metadata, err = p.metadata(t, schemaMetadata); err == nil {
		s.Fields, err = p.fields(t, schemaFields, 0)
	}
	return s, err
}

func (p *schemaParser) text(t table, slot int) string {
	start, end := t.span(slot, 1)
	return p.whole[start:end]
}

// tables returns a vector of tables, after counting them against the limit.
func (p *schemaParser) tables(t table, slot int) ([]table, error) {
	start, end := t.span(slot, 4)
	if p.items += (end - start) / 4; p.items > p.limits.Items {
		return nil, fmt.Errorf("its schema has too many fields; the limit is %d", p.limits.Items)
	}
	var tables []table
	for at := start; at < end; at += 4 {
		tables = append(tables, t.indirect(flatbuffers.UOffsetT(at)))
	}
	return tables, nil
}

func (p *schemaParser) metadata(t table, slot int) (map[string]string, error) {
	entries, err := p.tables(t, slot)
	if len(entries) == 0 {
		return nil, err
	}
	const longestKey = 256 // a longer one would cost its length to hash, however often it is shared
	metadata := map[string]string{}
	for _, entry := range entries {
		if key := p.text(entry, 0); len(key) <= longestKey {
			metadata[key] = p.text(entry, 1)
		}
	}
	return metadata, nil
}

func (p *schemaParser) fields(parent table, slot, depth int) ([]Field, error) {
	tables, err := p.tables(parent, slot)
	if len(tables) == 0 {
		return nil, err
	}
	if depth > p.limits.Depth {
		return nil, fmt.Errorf("its types nest deeper than the limit of %d", p.limits.Depth)
	}
	fields := make([]Field, len(tables))
	for i, t := range tables {
		f := &fields[i]
		f.Name, f.Nullable = p.text(t, fieldName), t.flag(fieldNullable)
		f.Type = Type(t.integer(fieldType, 1, 0))
		if p.details(f, t.table(fieldDetails)); f.Unit < Second || f.Unit > Nanosecond {
			return nil, fmt.Errorf("%w: an unknown unit of time", ErrDamaged)
		}
		if encoding := t.table(fieldDictionary); encoding.present() {
			f.Dictionary = &Dictionary{ID: encoding.integer(0, 8, 0), Bits: 32, Signed: true}
			if index := encoding.table(1); index.present() {
				f.Dictionary.Bits, f.Dictionary.Signed = int(index.integer(0, 4, 0)), index.flag(1)
			}
		}
		if _, err := p.tables(t, fieldMetadata); err != nil { // Arrow's own reader allocates for them
			return nil, err
		}
		if f.Children, err = p.fields(t, fieldChildren, depth+1); err != nil {
			return nil, err
		}
	}
	return fields, nil
}

// details reads the parameters of a field's type.
func (p *schemaParser) details(f *Field, t table) {
	switch f.Type {
	case Int:
		f.Bits, f.Signed = int(t.integer(0, 4, 0)), t.flag(1)
	case Float: // half, single or double
		f.Bits = 16 << uint16(t.integer(0, 2, 0))
	case Decimal:
		f.Scale, f.Bits = int(t.integer(1, 4, 0)), int(t.integer(2, 4, 128))
	case Date: // days or milliseconds
		f.Bits = 32 << uint16(t.integer(0, 2, 1))
	case Time:
		f.Unit, f.Bits = Unit(t.integer(0, 2, 1)), int(t.integer(1, 4, 32))
	case Timestamp:
		f.Unit, f.Bits, f.Zone = Unit(t.integer(0, 2, 0)), 64, p.text(t, 1)
	case Duration:
		f.Unit, f.Bits = Unit(t.integer(0, 2, 1)), 64
	case FixedBinary, FixedList:
		f.Length = int(t.integer(0, 4, 0))
	case Union:
		f.Dense = t.integer(0, 2, 0) != 0
	}
}
