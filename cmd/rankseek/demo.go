package main

import (
	"cmp"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"time"

	"github.com/spf13/cobra"

	"github.com/rankseek/rankseek/ann"
	"github.com/rankseek/rankseek/lift"
)

// demoValues is the most that the demo makes: 4 GiB, which it holds in memory.
const demoValues = 1 << 30

func newDemoCommand() *cobra.Command {
	var rows, dim int
	var dir string
	cmd := &cobra.Command{
		Use:   "demo",
		Short: "Make data, build an index, and check its median neighbour against a scan",
		Args:  needArgs(),
		RunE: func(cmd *cobra.Command, _ []string) error {
			if rows < 1 || dim < 1 || rows > demoValues/(dim+8) {
				return usagef("--rows and --dim must be at least 1, and the data must fit in 4 GiB")
			}
			if dir == "" {
				scratch, err := os.MkdirTemp("", "rankseek-demo-")
				if err != nil {
					return err
				}
				defer os.RemoveAll(scratch)
				dir = filepath.Join(scratch, "index")
			}
			return runDemo(cmd, dir, rows, dim)
		},
	}
	cmd.Flags().IntVar(&rows, "rows", 200_000, "vectors to make")
	cmd.Flags().IntVar(&dim, "dim", 64, "their dimension")
	cmd.Flags().StringVarP(&dir, "output", "o", "", "keep the index in this `DIR`")
	return cmd
}

func runDemo(cmd *cobra.Command, dir string, rows, dim int) error {
	ctx, out := cmd.Context(), cmd.OutOrStdout()
	vectors := clusteredVectors(rows+2, dim)
	warmup, query, vectors := vectors[0], vectors[1], vectors[2:]
	fmt.Fprintf(out, "Made %d vectors of %d dimensions.\n", rows, dim)

	start := time.Now()
	err := ann.Build(ctx, dir, vectors, ann.Options{Metric: ann.L2, Progress: newProgress(cmd)})
	endProgress()
	if err != nil {
		return err
	}
	index, err := ann.Open(dir)
	if err != nil {
		return err
	}
	defer index.Close()
	fmt.Fprintf(out, "Built the index in %.1f s.\n\n", time.Since(start).Seconds())

	// The first query maps the files and verifies their checksums.
	median := (rows + 1) / 2
	if _, err := index.At(ctx, ann.Query{Vector: warmup, Threads: 1}, median); err != nil {
		return err
	}
	start = time.Now()
	found, err := index.At(ctx, ann.Query{Vector: query, Threads: 1}, median)
	if err != nil {
		return err
	}
	seekTime := time.Since(start)
	start = time.Now()
	want := scanForRank(vectors, query, median)
	scanTime := time.Since(start)

	fmt.Fprintf(out, "The median neighbour of a new query (rank %d), on one thread:\n", median)
	const line = "  %-22s id %s at distance %v in %.2f ms\n"
	fmt.Fprintf(out, line, "rankseek", found[0].ID, found[0].Score, 1000*seekTime.Seconds())
	fmt.Fprintf(out, line, "float64 scan and sort", want.ID, want.Score, 1000*scanTime.Seconds())
	if found[0] != want {
		return fmt.Errorf("the two answers differ, which is a bug: please report it with `rankseek version` and the kernel, %s", index.Info().Kernel)
	}
	_, err = fmt.Fprintln(out, "The answers are identical. `rankseek bench` compares with tuned scans, on your own data.")
	return err
}

// clusteredVectors returns the same Gaussian clusters on every run.
func clusteredVectors(rows, dim int) [][]float32 {
	random := rand.New(rand.NewPCG(1, 2))
	centres := make([]float64, 100*dim)
	for i := range centres {
		centres[i] = random.NormFloat64()
	}
	vectors := slices.Collect(slices.Chunk(make([]float32, rows*dim), dim))
	for _, vector := range vectors {
		centre := centres[random.IntN(100)*dim:]
		for j := range vector {
			vector[j] = float32(centre[j] + random.NormFloat64()/2)
		}
	}
	return vectors
}

// scanForRank is the plain way to the same answer: score every row, then sort.
func scanForRank(vectors [][]float32, query []float32, rank int) ann.Row {
	point := make([]float64, len(query))
	for j, value := range query {
		point[j] = float64(value)
	}
	type scored struct {
		score float64
		id    int64
	}
	order := make([]scored, len(vectors))
	for i, vector := range vectors {
		order[i] = scored{lift.Score(lift.L2, point, vector), int64(i)}
	}
	slices.SortFunc(order, func(a, b scored) int { return cmp.Or(cmp.Compare(a.score, b.score), cmp.Compare(a.id, b.id)) })
	return ann.Row{Rank: rank, ID: ann.IntID(order[rank-1].id), Score: order[rank-1].score}
}
