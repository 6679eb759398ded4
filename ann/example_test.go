package ann_test

import (
	"context"
	"fmt"
	"log"
	"math"
	"os"

	"github.com/rankseek/rankseek/ann"
)

// Build an index, open it, and ask for a neighbour far down the order.
func Example() {
	ctx := context.Background()
	dir, err := os.MkdirTemp("", "grid")
	if err != nil {
		log.Fatal(err)
	}
	defer os.RemoveAll(dir)

	var vectors [][]float32
	for i := range 10_000 {
		vectors = append(vectors, []float32{float32(i / 100), float32(i % 100)})
	}
	if err := ann.Build(ctx, dir, vectors, ann.Options{Metric: ann.L2}); err != nil {
		log.Fatal(err)
	}
	index, err := ann.Open(dir)
	if err != nil {
		log.Fatal(err)
	}
	defer index.Close()

	rows, err := index.At(ctx, ann.Query{Vector: []float32{0, 0}}, 5000, -1)
	if err != nil {
		log.Fatal(err)
	}
	for _, row := range rows {
		fmt.Printf("rank %d: id %v at %.3f\n", row.Rank, row.ID, row.Score)
	}
	// Output:
	// rank 5000: id 3571 at 79.158
	// rank 10000: id 9999 at 140.007
}

// openSquares returns an index of the points 0, 1, 4, 9, ..., 81 on a line, with ids 0 to 9.
func openSquares() (index *ann.Index, remove func()) {
	dir, err := os.MkdirTemp("", "squares")
	if err != nil {
		log.Fatal(err)
	}
	var vectors [][]float32
	for i := range 10 {
		vectors = append(vectors, []float32{float32(i * i)})
	}
	if err := ann.Build(context.Background(), dir, vectors, ann.Options{Metric: ann.L2}); err != nil {
		log.Fatal(err)
	}
	if index, err = ann.Open(dir); err != nil {
		log.Fatal(err)
	}
	return index, func() {
		index.Close()
		os.RemoveAll(dir)
	}
}

func ExampleIndex_Band() {
	index, remove := openSquares() // 0, 1, 4, 9, ..., 81
	defer remove()

	rows, err := index.Band(context.Background(), ann.Query{Vector: []float32{0}}, 49, math.Inf(1), 0, -1)
	fmt.Println(rows, err)
	// Output: [{8 7 49} {9 8 64} {10 9 81}] <nil>
}

func ExampleIndex_Rank() {
	index, remove := openSquares() // 0, 1, 4, 9, ..., 81
	defer remove()

	// The points 1 and 9 are equally far from 5.
	standing, err := index.Rank(context.Background(), ann.Query{Vector: []float32{5}}, ann.IntID(3))
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("rank %d, tied from %d to %d\n", standing.Rank, standing.Best, standing.Worst)
	// Output: rank 3, tied from 2 to 3
}

func ExampleIndex_Batch() {
	index, remove := openSquares() // 0, 1, 4, 9, ..., 81
	defer remove()

	query := ann.Query{Vector: []float32{0}}
	results, err := index.Batch(context.Background(), []ann.Request{
		{Op: ann.OpQuantile, Query: query, Quantiles: []float64{0.5}},
		{Op: ann.OpCount, Query: query, Min: 10, Max: 50},
		{Op: ann.OpAt, Query: query, Ranks: []int{11}},
	})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(results[0].Rows[0].Score)
	fmt.Println(results[1].Count)
	fmt.Println(results[2].Err)
	// Output:
	// 16
	// 4
	// rank 11 is beyond the 10 rows in the order
}

// A stored row is its own nearest neighbour, unless a filter leaves it out.
func ExampleExclude() {
	index, remove := openSquares() // 0, 1, 4, 9, ..., 81
	defer remove()

	id := ann.IntID(5)
	rows, err := index.Page(context.Background(), ann.Query{Like: &id, Filter: ann.Exclude(id)}, 0, 2)
	fmt.Println(rows, err)
	// Output: [{1 4 9} {2 6 11}] <nil>
}
