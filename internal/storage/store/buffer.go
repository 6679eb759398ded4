package store

import (
	"encoding/binary"
	"hash/crc32"
	"sync/atomic"

	"github.com/rankseek/rankseek/internal/storage/vfs"
)

// A Buffer is the mapped bytes of one column. It starts at a multiple of 64, and at least 256 mapped bytes follow it.
type Buffer struct {
	table   *Table
	extent  Extent
	data    []byte
	sums    []byte          // mapped: one CRC-32C a block
	checked []atomic.Uint64 // one bit a block
	random  atomic.Bool     // the system does not read ahead
}

// Name returns the name that the buffer was written under.
func (b *Buffer) Name() string { return b.extent.Name }

// Len returns the number of bytes.
func (b *Buffer) Len() int { return len(b.data) }

// Advise says how the buffer will be read: [Scan] or [Random].
func (b *Buffer) Advise(advice vfs.Advice) {
	b.random.Store(advice == Random)
	b.advise(0, len(b.data), advice)
}

func (b *Buffer) advise(from, to int, advice vfs.Advice) {
	b.table.mapping.Advise(int(b.extent.Offset)+from, int(b.extent.Offset)+to, advice)
}

// Check makes sure that the bytes in [from, to) are as they were written. It reads a block only the first time.
// A range outside the buffer counts as damage, since it can only come from a stored offset.
func (b *Buffer) Check(from, to int) error {
	if from < 0 || to < from || to > len(b.data) {
		return damagedf(b.table.path, "column %s has no bytes %d to %d", b.extent.Name, from, to)
	}
	if from == to {
		return nil
	}
	first, last := uint(from)/BlockSize, uint(to-1)/BlockSize
	for block := first; block <= last; block = (block/64 + 1) * 64 {
		wanted := ^uint64(0) << (block % 64)
		if block/64 == last/64 {
			wanted &= ^uint64(0) >> (63 - last%64)
		}
		if b.checked[block/64].Load()&wanted != wanted {
			return b.checkBlocks(int(block), int(last), false)
		}
	}
	return nil
}

// checkBlocks computes the checksums of the blocks first to last: of all if again is set, or else of the unchecked.
func (b *Buffer) checkBlocks(first, last int, again bool) error {
	if b.random.Load() {
		// Without this, each page of a cold block would be a disk read of its own.
		b.advise(first*BlockSize, min((last+1)*BlockSize, len(b.data)), vfs.Soon)
	}
	return guard(b.table.path, func() error { return b.compareSums(first, last, again) })
}

func (b *Buffer) compareSums(first, last int, again bool) error {
	for block := first; block <= last; block++ {
		word, bit := &b.checked[block/64], uint64(1)<<(block%64)
		if !again && word.Load()&bit != 0 {
			continue
		}
		from, to := block*BlockSize, min((block+1)*BlockSize, len(b.data))
		if crc32.Checksum(b.data[from:to], castagnoli) != binary.LittleEndian.Uint32(b.sums[block*sumSize:]) {
			word.And(^bit)
			return damagedf(b.table.path, "bytes %d to %d (column %s) fail their checksum",
				b.extent.Offset+int64(from), b.extent.Offset+int64(to), b.extent.Name)
		}
		word.Or(bit)
	}
	return nil
}
