package server

import (
	"bytes"
	"math/rand/v2"
	"testing"
)

func TestARepeatedFormGivesTheSameBytes(t *testing.T) {
	random, remembering, reused := rand.New(rand.NewPCG(1, 2)), new(Server), 0
	for range 2000 {
		table := newArrowTable(nil)
		rows, token := random.IntN(3), []string{"a", "b"}[random.IntN(2)]
		table.add([]string{"id", "rank"}[random.IntN(2)], int64Array([]int64{random.Int64(), 0}[:rows]))
		if random.IntN(2) == 0 {
			table.add("score", float64Array([]float64{0, random.Float64()}[:rows]))
		} else {
			table.add("score", int64Array([]int64{0, 0}[:rows]))
		}
		before := remembering.lastForm.Load()
		got, err := (&exchange{server: remembering, pin: &pin{token: token}}).encodeArrow(table)
		want, freshErr := (&exchange{server: new(Server), pin: &pin{token: token}}).encodeArrow(table)
		if err != nil || freshErr != nil || !bytes.Equal(got.data, want.data) {
			t.Fatalf("%v, %v\n got %x\nwant %x", err, freshErr, got.data, want.data)
		}
		if rows > 0 && before == remembering.lastForm.Load() {
			reused++
		}
	}
	if reused < 20 || reused > 200 {
		t.Errorf("%d answers kept the form, where about one in 16 of 1,333 repeats it", reused)
	}
}
