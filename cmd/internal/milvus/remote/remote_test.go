package remote

import (
	"math"
	"slices"
	"testing"

	"github.com/rankseek/rankseek/ann"
)

func TestParseList(t *testing.T) {
	ints, texts := Key{Name: "id"}, Key{Name: "id", IsString: true}
	if ids, negated, ok := ints.ParseList(" id not  in [ -1,20 , 3 ] "); !ok || !negated || !slices.Equal(ids, []ann.ID{ann.IntID(-1), ann.IntID(20), ann.IntID(3)}) {
		t.Errorf("got %v, %t, %t", ids, negated, ok)
	}
	if ids, negated, ok := texts.ParseList(`id in ["a, 'b]", 'c"']`); !ok || negated || !slices.Equal(ids, []ann.ID{ann.StringID("a, 'b]"), ann.StringID(`c"`)}) {
		t.Errorf("got %v, %t, %t", ids, negated, ok)
	}
	for key, exprs := range map[Key][]string{
		ints:  {"id in [1] or id in [2]", "idx in [1]", "id in [010]", "id in [1 2]", "id in [1+1]", "id in [1,]", "id in [1", `id in ["1"]`, "id in {ids}"},
		texts: {`id in ["a\"]`, `id in ["a\\"]`, `id in ["a"] or tag in ["b"]`, `id in ["a]`, `id in [1]`},
	} {
		for _, expr := range exprs {
			if ids, _, ok := key.ParseList(expr); ok {
				t.Errorf("%s should be left to Milvus, but gave %v", expr, ids)
			}
		}
	}
}

func TestEveryFloat16(t *testing.T) {
	for bits := range 1 << 16 {
		exponent, fraction := bits>>10&31, float64(bits&1023)
		want := math.Ldexp(1+fraction/1024, exponent-15)
		switch {
		case exponent == 0:
			want = math.Ldexp(fraction/1024, -14)
		case exponent == 31 && fraction == 0:
			want = math.Inf(1)
		case exponent == 31:
			want = math.NaN()
		}
		want = math.Copysign(want, float64(int16(bits)))
		if got := float64(fromFloat16(uint16(bits))); math.Float64bits(got) != math.Float64bits(want) && (!math.IsNaN(got) || !math.IsNaN(want)) {
			t.Fatalf("%#04x is %v, want %v", bits, got, want)
		}
	}
}
