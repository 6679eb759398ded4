package codes

import (
	"encoding/binary"
	"math"
	"slices"

	"github.com/rankseek/rankseek/internal/engine/kernel"
)

// stretchBytes bounds the high plane of the blocks scanned at once, which must stay in the cache for the next query
// and the next plane.
const stretchBytes = 192 << 10

// A Scanner is the working memory in which one thread scans for any number of funnels.
type Scanner struct {
	group     kernel.Dots
	scattered [kernel.MaxBlocks * kernel.BlockRows]int32
	fine      [kernel.QueueRows]int32
	left      kernel.RowQueue
	list      [kernel.MaxBlocks]kernel.Block

	set             *kernel.Set
	stretch, queued kernel.Listed
	weights         [kernel.MaxQueries]*kernel.Weights
	sparse, dense   []*Funnel
}

// Scan passes the rows from first to end, which share a centre, into funnels that follow routes on the same planes.
// live has a bit for each row of the planes, or is nil.
func (s *Scanner) Scan(funnels []*Funnel, first, end int, live []byte) {
	s.set = kernel.Active()
	p := funnels[0].route.Planes
	blockBytes, headBytes := kernel.BlockBytes(p.Dim), 4*kernel.BlockRows
	if p.Lifted != nil {
		headBytes *= 2
	}
	stretch := min(max(stretchBytes/blockBytes&^3, 4), kernel.MaxBlocks)
	for from, last := first/kernel.BlockRows, Padded(end)/kernel.BlockRows; from < last; from += stretch {
		list, rows := s.fill(from, min(from+stretch, last), first, end, live)
		in := &s.stretch
		in.Planes, in.List = &p.Planes, list
		s.sparse, s.dense = s.sparse[:0], s.dense[:0]
		for _, f := range funnels {
			f.Bytes += len(list) * (blockBytes + headBytes)
			if f.skipsScreen() {
				s.dense = append(s.dense, f)
			} else {
				s.sparse = append(s.sparse, f)
			}
		}
		for group := range slices.Chunk(s.sparse, kernel.MaxQueries) {
			s.set.Screen(s.weightsOf(group), p.High[from*blockBytes:][:len(list)*blockBytes], &s.group)
			for k, f := range group {
				in.Dots, in.Base = s.group[k][:], float32(f.Base)
				s.afterScreen(f, in, rows)
			}
		}
		for group := range slices.Chunk(s.dense, kernel.MaxQueries) {
			s.set.Coarse(s.weightsOf(group), &p.Planes, list, &s.group)
			for k, f := range group {
				f.Bytes += len(list) * blockBytes
				in.Dots, in.Base = s.group[k][:], float32(f.Base)
				s.afterCoarse(f, in, rows)
			}
		}
	}
}

// skipsScreen reports whether the next stretch goes straight to 8 bits. A lone query is bound by memory, and the screen
// always saves it bytes. Where many share the bytes it must save arithmetic, so it is dropped while a good share of
// the blocks pass it, but for an occasional stretch that keeps the count fresh.
func (f *Funnel) skipsScreen() bool {
	f.stretches++
	return f.route.Shared && f.survival > 0.3 && f.stretches%32 != 0 || f.Lo == math.Inf(-1) && f.Hi == math.Inf(1)
}

// fill lists the blocks from one to another with their live rows from first to end, and counts those rows.
func (s *Scanner) fill(from, to, first, end int, live []byte) (list []kernel.Block, rows int) {
	list = s.list[:to-from]
	for i := range list {
		list[i] = kernel.Block{Index: uint32(from + i), Live: 0xffff}
	}
	first, end = max(first, from*kernel.BlockRows), min(end, to*kernel.BlockRows)
	list[0].Live &= 0xffff << (first % kernel.BlockRows)
	list[len(list)-1].Live &= 0xffff >> (Padded(end) - end)
	if live == nil {
		return list, end - first
	}
	for i := range list {
		list[i].Live &= uint32(binary.LittleEndian.Uint16(live[2*(from+i):]))
	}
	return list, liveRows(list)
}

func (s *Scanner) weightsOf(group []*Funnel) []*kernel.Weights {
	for k, f := range group {
		s.weights[k] = &f.route.Query.weights
	}
	return s.weights[:len(group)]
}
