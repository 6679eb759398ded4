package kernel

import (
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"strings"
	"testing"
)

func randomBytes(rng *rand.Rand, n int, saturated bool) []byte {
	data := make([]byte, n+Overread)
	for i := range data {
		data[i] = byte(rng.Uint32())
		if saturated {
			data[i] = 255
		}
	}
	return data[:n]
}

func TestDotsEqualTheirTwins(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	for _, dim := range []int{1, 2, 7, 8, 9, 31, 33, 64, 65, 100, 127, 128, 129, 784, 4099} {
		// Full codes against weights with extreme digits find sums that saturate.
		for _, extreme := range []int16{0, MaxWeight, -MaxWeight, -127*256 + 128} {
			weights := make([]int16, dim)
			for j := range weights {
				if weights[j] = extreme; extreme == 0 {
					weights[j] = int16(rng.IntN(2*MaxWeight+1) - MaxWeight)
				}
			}
			var w Weights
			w.Set(weights)
			queries := []*Weights{&w}
			for range rng.IntN(MaxQueries) {
				slices.Reverse(weights)
				weights[rng.IntN(dim)] /= 2
				queries = append(queries, new(Weights))
				queries[len(queries)-1].Set(weights)
			}
			blocks := 1 + rng.IntN(11)
			p := &Planes{
				High: randomBytes(rng, blocks*BlockBytes(dim), extreme != 0), Low: randomBytes(rng, blocks*BlockBytes(dim), extreme != 0),
				Fine: randomBytes(rng, blocks*BlockRows*dim, extreme != 0),
			}
			list, rows := randomList(rng, blocks), make([]uint32, 4*rng.IntN(40))
			for i := range rows {
				rows[i] = rng.Uint32N(uint32(blocks * BlockRows))
			}
			n := 1 + rng.IntN(len(list))
			run := func(set *Set) (all []int32) {
				var screened, coarse Dots
				set.Screen(queries, p.High, &screened)
				set.Coarse(queries, p, list[:n], &coarse)
				all = make([]int32, len(rows)+MaxBlocks*BlockRows)
				set.Fine(&w, p, rows, all)
				set.Scattered(&w, p, list, n, 3, all[len(rows):])
				all = all[:len(rows)+n*BlockRows]
				for k := range queries {
					all = slices.Concat(all, screened[k][:blocks*BlockRows], coarse[k][:n*BlockRows])
				}
				return all
			}
			want := run(generic)
			for _, set := range sets {
				if !slices.Equal(run(set), want) {
					t.Errorf("%s differs at dimension %d, weights %d, %d queries", set.name, dim, extreme, len(queries))
				}
			}
		}
	}
}

func randomList(rng *rand.Rand, blocks int) []Block {
	list := make([]Block, 1+rng.IntN(MaxBlocks))
	for i := range list {
		list[i] = Block{rng.Uint32N(uint32(blocks)), []uint32{0xffff, rng.Uint32N(1 << 16)}[rng.IntN(2)], rng.Float32()}
	}
	return list
}

func TestSiftsEqualTheirTwins(t *testing.T) {
	rng := rand.New(rand.NewPCG(2, 2))
	for round := range 300 {
		const blocks = 20
		var p Planes
		for range blocks * BlockRows {
			p.Meta = append(p.Meta, math.Float32bits(rng.Float32()))
			if round%2 == 0 {
				p.Lifted = append(p.Lifted, rng.Float32())
			}
		}
		dots := make([]int32, QueueRows)
		for i := range dots {
			dots[i] = rng.Int32N(2000)
		}
		in := &Listed{Planes: &p, List: randomList(rng, blocks), Dots: dots, Base: rng.Float32()}
		b := Bound{Offset: -1000, Step: 1e-3, ErrMask: 0xff << (round % 9), ErrUnit: 1e-6, ErrFloor: 0.01, Lo: 2 * rng.Float32()}
		b.Hi = b.Lo + rng.Float32()*float32(round%3)
		if round%5 == 0 {
			b.Lo = float32(math.Inf(-1))
		}
		run := func(set *Set) []any {
			kept, first, second := &BlockQueue{Len: 3}, &RowQueue{Len: 5}, &RowQueue{Len: 1}
			all := []any{
				set.SiftToBlocks(&b, in, kept), kept.Blocks[:kept.Len],
				set.SiftToRows(&b, in, first), set.SiftRows(&b, first, dots, second),
			}
			for _, q := range []*RowQueue{first, second} {
				all = append(all, q.Row[:q.Len], q.Mid[:q.Len], q.Meta[:q.Len])
			}
			return all
		}
		want := run(generic)
		for _, set := range sets {
			if got := run(set); !reflect.DeepEqual(got, want) {
				t.Fatalf("%s, round %d:\n got %v\nwant %v", set.name, round, got, want)
			}
		}
	}
}

func TestUseNamesTheChoices(t *testing.T) {
	if err := Err(); err != nil { // so a run that forces a kernel cannot pass without it
		t.Error(err)
	}
	if err := Use("sse9"); err == nil || !strings.Contains(err.Error(), "generic") {
		t.Errorf("got %v", err)
	}
}
