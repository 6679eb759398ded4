package hdf5

import (
	"encoding/binary"
	"math/bits"
)

// lookup3 is Bob Jenkins's hash with a zero seed, which guards the newer metadata structures.
func lookup3(data []byte) uint32 {
	seed := 0xdeadbeef + uint32(len(data))
	s := [3]uint32{seed, seed, seed}
	if len(data) == 0 {
		return seed
	}
	for {
		var words [12]byte
		data = data[copy(words[:], data):]
		for i := range s {
			s[i] += binary.LittleEndian.Uint32(words[4*i:])
		}
		if len(data) == 0 {
			break
		}
		for i, turn := range [...]int{4, 6, 8, 16, 19, 4} {
			x, y, z := i%3, (i+1)%3, (i+2)%3
			s[x] = (s[x] - s[z]) ^ bits.RotateLeft32(s[z], turn)
			s[z] += s[y]
		}
	}
	for i, turn := range [...]int{14, 11, 25, 16, 4, 14, 24} {
		x, y := (i+2)%3, (i+1)%3
		s[x] = (s[x] ^ s[y]) - bits.RotateLeft32(s[y], turn)
	}
	return s[2]
}

// fletcher32 sums big-endian 16-bit words in ones' complement, as the filter of that name does.
func fletcher32(data []byte) uint32 {
	var low, high uint64
	for len(data) > 0 {
		run := data[:min(len(data), 1<<16)] // short enough for the sums not to overflow
		data = data[len(run):]
		for i := 0; i < len(run); i += 2 {
			low += uint64(run[i]) << 8
			if i+1 < len(run) {
				low += uint64(run[i+1])
			}
			high += low
		}
		low, high = foldCarries(low), foldCarries(high)
	}
	return uint32(high<<16 | low)
}

func foldCarries(sum uint64) uint64 {
	for sum > 0xffff {
		sum = sum&0xffff + sum>>16
	}
	return sum
}
