package hdf5

// Types of object header message.
const (
	msgDataspace     = 0x01
	msgLinkInfo      = 0x02
	msgDatatype      = 0x03
	msgFillValue     = 0x05
	msgLink          = 0x06
	msgExternalFiles = 0x07
	msgLayout        = 0x08
	msgFilters       = 0x0b
	msgAttribute     = 0x0c
	msgContinuation  = 0x10
	msgSymbolTable   = 0x11
	msgAttributeInfo = 0x15
)

const maxMessages = 1 << 18

type message struct {
	kind   int
	shared bool // data only says where the message is
	data   []byte
}

// An object is the header of a group, a data set or a named type.
type object struct {
	file     *File
	addr     uint64
	messages []message
}

// headerBlock is a run of messages that has yet to be read.
type headerBlock struct {
	addr, size uint64
	magic      string
	prefix     int // bytes between the magic and the first message
}

func (f *File) object(addr uint64) (*object, error) {
	c, err := f.block(addr, min(40, f.size-min(addr, f.size)), "", false)
	if err != nil {
		return nil, err
	}
	var first headerBlock
	modern, flags := false, 0
	switch start := c.bytes(5); {
	case string(start) == "OHDR\x02":
		modern, flags = true, c.int(1)
		optional := 16*(flags>>5&1) + 4*(flags>>4&1) // times, and limits of compact attributes
		c.skip(optional)
		width := 1 << (flags & 3)
		prefix := 2 + optional + width
		first = headerBlock{addr, min(c.uint(width), f.size) + uint64(4+prefix), "OHDR", prefix}
	case len(start) > 0 && start[0] == 1:
		c.skip(3)
		first = headerBlock{addr: addr + 16, size: c.uint(4)}
	default:
		return nil, f.damaged(addr, "expected an object header")
	}

	o := &object{file: f, addr: addr}
	var total uint64
	for queue := []headerBlock{first}; len(queue) > 0; queue = queue[1:] {
		block := queue[0]
		if c, err = f.block(block.addr, block.size, block.magic, modern); err != nil {
			return nil, err
		}
		c.skip(block.prefix)
		found := readMessages(c, modern, flags&4 != 0)
		total += block.size
		if c.short || total > min(f.size, maxBlockBytes) || len(o.messages) > maxMessages {
			return nil, f.damaged(block.addr, "an object header overruns its space")
		}
		for _, m := range found {
			if m.kind != msgContinuation {
				continue
			}
			c := f.cursor(m.data)
			next := headerBlock{addr: c.address(), size: c.length()}
			if modern {
				next.magic, next.size = "OCHK", next.size-4
			}
			queue = append(queue, next)
		}
		o.messages = append(o.messages, found...)
	}
	return o, nil
}

func readMessages(c *cursor, modern, ordered bool) []message {
	kindSize, padding := 2, 3
	if modern {
		kindSize, padding = 1, 0
		if ordered {
			padding = 2
		}
	}
	var messages []message
	for len(c.rest) >= kindSize+3+padding {
		kind, size, flags := c.int(kindSize), c.int(2), c.int(1)
		c.skip(padding)
		if data := c.bytes(size); kind != 0 {
			messages = append(messages, message{kind, flags&2 != 0, data})
		}
	}
	return messages
}

func (o *object) first(kind int) (message, bool) {
	for _, m := range o.messages {
		if m.kind == kind {
			return m, true
		}
	}
	return message{}, false
}

func (o *object) has(kind int) bool {
	_, ok := o.first(kind)
	return ok
}

// find returns the first message of a kind, or nil if there is none.
func (o *object) find(kind int) (*cursor, error) {
	m, ok := o.first(kind)
	if !ok {
		return nil, nil
	}
	return o.file.resolve(m)
}

// resolve follows a shared message to the named type that holds it.
func (f *File) resolve(m message) (*cursor, error) {
	c := f.cursor(m.data)
	if !m.shared {
		return c, nil
	}
	version, place := c.int(1), c.int(1)
	if version == 3 && place != 2 {
		return nil, unsupported("shared object header messages")
	}
	if version == 1 {
		c.skip(6 + f.lengthSize)
	}
	owner, err := f.object(c.address())
	if err != nil {
		return nil, err
	}
	if m, ok := owner.first(m.kind); ok && !m.shared {
		return f.cursor(m.data), nil
	}
	return nil, f.damaged(owner.addr, "a shared message is missing")
}
