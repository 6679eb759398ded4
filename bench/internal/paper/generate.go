package paper

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/rankseek/rankseek/bench/internal/method"
	"github.com/rankseek/rankseek/lift"
)

const zipfText = "In the Zipfian tables each value is a whole number below 1,000 with exponent 1.5, plus a uniform fraction."

// zipf makes a skewed table. The fraction keeps a low-dimensional table from being mostly copies of a few rows.
func (c Config) zipf(n, dim int) *method.Data {
	random := rand.New(rand.NewPCG(c.Seed, uint64(dim)))
	whole := rand.NewZipf(random, 1.5, 1, 999)
	return c.generate("Zipfian", n, dim, func() float64 { return float64(whole.Uint64()) + random.Float64() })
}

func (c Config) normal(n, dim int) *method.Data {
	return c.generate("normal", n, dim, rand.New(rand.NewPCG(c.Seed, uint64(dim))).NormFloat64)
}

func (c Config) generate(kind string, n, dim int, value func() float64) *method.Data {
	data := &method.Data{Name: fmt.Sprintf("%s, d = %d", kind, dim), Metric: lift.Linear, N: n, Dim: dim}
	data.F64 = make([]float64, n*dim)
	for i := range data.F64 {
		data.F64[i] = value()
	}
	data.Queries = c.unitWeights(dim)
	return data
}

// unitWeights draws the queries uniformly from the unit sphere, as the paper does.
func (c Config) unitWeights(dim int) [][]float64 {
	random, weights := rand.New(rand.NewPCG(c.Seed, 1<<32)), make([][]float64, c.Queries)
	for i := range weights {
		w := make([]float64, dim)
		for j := range w {
			w[j] = random.NormFloat64()
		}
		floats.Scale(1/floats.Norm(w, 2), w)
		weights[i] = w
	}
	return weights
}

// documents makes TF-IDF rows of unit length. A document has a log-normal number of words, about 150, and draws half of
// them from the language's Zipfian distribution and half from that of one of 20 topics.
func (c Config) documents(n, words int) *method.Data {
	random := rand.New(rand.NewPCG(c.Seed, 3))
	frequent := rand.NewZipf(random, 1.05, 5, uint64(words-1))
	topics := make([][]int, 20)
	for i := range topics {
		topics[i] = random.Perm(words)
	}
	values, holders := make([]float32, (n+c.Queries)*words), make([]float64, words)
	for row := range slices.Chunk(values, words) {
		topic := topics[random.IntN(len(topics))]
		for k := range 2 + int(math.Exp(4.7+0.8*random.NormFloat64())) {
			word := int(frequent.Uint64())
			if k%2 == 1 {
				word = topic[word]
			}
			if row[word]++; row[word] == 1 {
				holders[word]++
			}
		}
	}
	data := &method.Data{Name: "generated TF-IDF", Metric: lift.Cosine, N: n, Dim: words, F32: values[:n*words]}
	weighted := make([]float64, words)
	for i := range n + c.Queries {
		row := values[i*words:][:words]
		for j, count := range row {
			if weighted[j] = 0; count != 0 {
				weighted[j] = float64(count) * (1 + math.Log(float64(n+c.Queries)/holders[j]))
			}
		}
		length := floats.Norm(weighted, 2)
		for j, x := range weighted {
			row[j] = float32(x / length)
			weighted[j] = float64(row[j])
		}
		if i >= n {
			data.Queries = append(data.Queries, slices.Clone(weighted))
		}
	}
	return data
}
