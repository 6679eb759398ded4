package kernel

import (
	"math"
	"math/rand/v2"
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
			blocks := 1 + rng.IntN(11)
			n := blocks * BlockRows
			high := randomBytes(rng, blocks*HighBytes(dim), extreme != 0)
			low, fine := randomBytes(rng, n*LowBytes(dim), extreme != 0), randomBytes(rng, n*dim, extreme != 0)
			rows := make([]uint32, 4*rng.IntN(40))
			for i := range rows {
				rows[i] = rng.Uint32N(uint32(n))
			}
			run := func(set *Set) []int32 {
				dots := make([]int32, n+2*len(rows)+1)
				set.Fine(&w, fine, rows, dots[n+len(rows):])
				set.Low(&w, low, rows, dots[n:])
				set.High(&w, high, dots)
				return dots
			}
			want := run(generic)
			for _, set := range sets {
				if !slices.Equal(run(set), want) {
					t.Errorf("%s differs at dimension %d, weights %d", set.name, dim, extreme)
				}
			}
		}
	}
}

func TestSiftEqualsItsTwin(t *testing.T) {
	rng := rand.New(rand.NewPCG(2, 2))
	for round := range 200 {
		n := BlockRows * rng.IntN(20)
		in := Batch{Live: randomBytes(rng, n/8, round%2 == 0), FirstRow: 1000, Base: rng.Float32()}
		for i := range n {
			in.Dots, in.Row = append(in.Dots, rng.Int32N(2000)), append(in.Row, uint32(3*i))
			in.Mid, in.Meta = append(in.Mid, rng.Float32()), append(in.Meta, math.Float32bits(rng.Float32()))
		}
		b := Bound{Offset: 1000, Step: 1e-3, ErrMask: 0xff << (round % 9), ErrUnit: 1e-6, ErrFloor: 0.01, Lo: 2 * rng.Float32()}
		b.Hi = b.Lo + rng.Float32()*float32(round%3)
		want := Queue{Len: 5}
		wantBefore := generic.Sift(&b, &in, &want)
		for _, set := range sets {
			got := Queue{Len: 5}
			before := set.Sift(&b, &in, &got)
			k := want.Len
			if before != wantBefore || got.Len != k || !slices.Equal(got.Row[:k], want.Row[:k]) ||
				!slices.Equal(got.Mid[:k], want.Mid[:k]) || !slices.Equal(got.Meta[:k], want.Meta[:k]) {
				t.Fatalf("%s, round %d: %d before and %d kept, want %d and %d", set.name, round, before, got.Len, wantBefore, k)
			}
		}
	}
}

func TestUseNamesTheChoices(t *testing.T) {
	t.Log("kernels:", Available())
	if err := Use("sse9"); err == nil || !strings.Contains(err.Error(), "generic") {
		t.Errorf("got %v", err)
	}
}
