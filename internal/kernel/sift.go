package kernel

// ScaleMask selects the bits of a row's meta word that are its scale, a float32 with a short mantissa.
// The other bits hold the norms of what its codes lost.
const ScaleMask = 0xffff0000

// A Bound turns dots into intervals, and holds the bracket to compare them with. In float32, for each row:
//
//	mid    += scale Step (dot - Offset)
//	radius  = scale (ErrUnit (meta & ErrMask) + ErrFloor)
//
// The row is before if mid + radius < Lo, and after if mid - radius > Hi.
type Bound struct {
	Offset   int32
	Step     float32
	ErrMask  uint32
	ErrUnit  float32
	ErrFloor float32
	Lo, Hi   float32
}

// A Batch is the input of Sift: 8 len(Live) rows, a whole number of blocks. Row i takes part if bit i%8 of Live[i/8]
// is set. Its number is FirstRow + Row[i], and its approximate score so far is Base + Mid[i].
type Batch struct {
	Live     []byte
	Dots     []int32
	Row      []uint32
	Mid      []float32
	Meta     []uint32
	FirstRow uint32
	Base     float32
}

// QueueRows is the capacity of a Queue. Sift needs room for all the rows of its batch.
const QueueRows = 4096

// A Queue holds undecided rows between two stages.
type Queue struct {
	Row  [QueueRows]uint32
	Mid  [QueueRows]float32
	Meta [QueueRows]uint32
	Len  int
}
