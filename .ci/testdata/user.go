// This program does the main job from a module of its own, for .ci/check-install.
package main

import (
	"context"
	"fmt"
	"log"
	"os"
	"slices"

	"github.com/rankseek/rankseek/ann"
	"github.com/rankseek/rankseek/loader"
)

func main() {
	ctx := context.Background()
	check(ann.Build(ctx, "index", read(loader.Options{}), ann.Options{Metric: ann.L2}))
	index, err := ann.Open("index")
	check(err)
	defer index.Close()

	fmt.Println("query,rank,id,score")
	for i, query := range read(loader.Options{Queries: true}) {
		rows, err := index.At(ctx, ann.Query{Vector: query}, 10, 10_000, -1)
		check(err)
		for _, row := range rows {
			fmt.Printf("%d,%d,%v,%v\n", i, row.Rank, row.ID, row.Score)
		}
	}
}

func read(options loader.Options) [][]float32 {
	flat, info, err := loader.ReadMatrix(os.Args[1], options, 0)
	check(err)
	return slices.Collect(slices.Chunk(flat, info.Dim))
}

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}
