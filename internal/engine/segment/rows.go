// Package segment is one immutable part of an index: its rows in tree order, with their hierarchy, codes and sample.
// It builds and opens the files, and scans them against a bracket.
package segment

import (
	"bytes"
	"cmp"
	"fmt"
	"hash/crc32"

	"github.com/rankseek/rankseek/internal/engine/kernel"
	"github.com/rankseek/rankseek/internal/engine/key"
	"github.com/rankseek/rankseek/internal/storage/store"
	"github.com/rankseek/rankseek/lift"
)

// A Shape is what all the segments of an index have in common.
type Shape struct {
	Metric    lift.Metric
	Dim       int
	StringIDs bool
}

// Rows are N rows of finite values, flat and row-major, with their ids. They may be mapped.
type Rows struct {
	Shape
	N   int
	F32 []float32
	F64 []float64 // in the place of F32 under Linear

	Ints    []int64
	Offsets []int64 // string id i is Text[Offsets[i]:Offsets[i+1]]
	Text    []byte
}

// A DuplicateError names an id that two rows have.
type DuplicateError struct{ ID key.ID }

func (e *DuplicateError) Error() string { return fmt.Sprintf("id %q appears more than once", e.ID) }

func (r *Rows) wide() bool { return r.Metric == lift.Linear }

func (r *Rows) vector32(row int) []float32 { return r.F32[row*r.Dim:][:r.Dim:r.Dim] }
func (r *Rows) vector64(row int) []float64 { return r.F64[row*r.Dim:][:r.Dim:r.Dim] }

func (r *Rows) vectorBytes(row int) []byte {
	if r.wide() {
		return store.Bytes(r.vector64(row))
	}
	return store.Bytes(r.vector32(row))
}

func (r *Rows) prefetch(row int) {
	vector := r.vectorBytes(row)
	kernel.Prefetch(vector[:min(len(vector), 1024)]) // the CPU follows longer rows by itself
}

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

func (r *Rows) checksum(row int) uint32 { return crc32.Checksum(r.vectorBytes(row), castagnoli) }

func (r *Rows) score(query []float64, row int) float64 {
	if r.wide() {
		return lift.Score(r.Metric, query, r.vector64(row))
	}
	return lift.Score(r.Metric, query, r.vector32(row))
}

func (r *Rows) fit() *lift.Frame {
	if r.wide() {
		return lift.NewFrame(r.Metric, r.F64[:r.N*r.Dim], r.Dim)
	}
	return lift.NewFrame(r.Metric, r.F32[:r.N*r.Dim], r.Dim)
}

func (r *Rows) point(frame *lift.Frame, z []float64, row int) {
	if r.wide() {
		lift.Point(frame, z, r.vector64(row))
	} else {
		lift.Point(frame, z, r.vector32(row))
	}
}

func (r *Rows) text(row int) []byte { return r.Text[r.Offsets[row]:r.Offsets[row+1]] }

func (r *Rows) id(row int) key.ID {
	if r.StringIDs {
		return key.ID{Text: string(r.text(row)), IsText: true}
	}
	return key.ID{Int: r.Ints[row]}
}

func (r *Rows) compareIDs(a, b uint32) int {
	if r.StringIDs {
		return bytes.Compare(r.text(int(a)), r.text(int(b)))
	}
	return cmp.Compare(r.Ints[a], r.Ints[b])
}

// priority is a row's lot for the sample: a hash of the seed and the id. It is part of the file format.
func (r *Rows) priority(seed uint64, row int) uint32 {
	hash := mix(seed + 0x9e3779b97f4a7c15)
	if !r.StringIDs {
		return uint32(mix(mix(hash^uint64(r.Ints[row]))+hash) >> 32)
	}
	for _, b := range r.text(row) {
		hash = mix(hash + uint64(b) + 1)
	}
	return uint32(mix(hash) >> 32)
}

// mix is the finaliser of SplitMix64.
func mix(x uint64) uint64 {
	x = (x ^ x>>30) * 0xbf58476d1ce4e5b9
	x = (x ^ x>>27) * 0x94d049bb133111eb
	return x ^ x>>31
}
