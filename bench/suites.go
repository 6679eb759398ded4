package bench

import (
	"context"
	"slices"
	"strings"

	"github.com/rankseek/rankseek/bench/internal/paper"
)

// A suite is an experiment with axes of its own. Its options are complete, and Data holds what the user named.
type suite struct {
	name, about string
	ofPaper     bool
	run         func(ctx context.Context, opt Options, out *output) error
}

var suites = []suite{
	{"speed", "whole batches and single queries against the fastest peers, under each kernel", false, speedSuite},
	{"each", "the tenth neighbour of every row against FAISS Flat", false, eachSuite},
	{"filters", "queries under new filters against the same with none", false, filterSuite},
	paperSuite("table", "rankseek against scans on a table, from the first rank to the last", paper.Table),
	paperSuite("growth", "how the time grows with n, in 2 to 4 dimensions", paper.Growth),
	paperSuite(sparseSuite, "rankseek against dense and sparse scans on TF-IDF rows", paper.Sparse),
	paperSuite("stripes", "stripe retrieval against four trees and a scan, with index size and build time", paper.Stripes),
	paperSuite("ranked", "the row at a rank against the Threshold Algorithm, Fagin's algorithm and scans", paper.Ranked),
	paperSuite("levels", "KthLevel's time and size", paper.Levels),
	paperSuite("decay", "the effect of the decay rate r", paper.Decay),
}

// Suites describes the suites, each as its name, a colon and what it measures.
func Suites() []string {
	var lines []string
	for _, s := range suites {
		lines = append(lines, s.name+": "+s.about)
	}
	return lines
}

// chooseSuites returns the named suites in the order of the list. The name "all" is every experiment of the paper.
func chooseSuites(names []string) ([]suite, error) {
	known := []string{"all"}
	var chosen []suite
	for _, s := range suites {
		known = append(known, s.name)
		if slices.Contains(names, s.name) || s.ofPaper && slices.Contains(names, "all") {
			chosen = append(chosen, s)
		}
	}
	for _, name := range names {
		if !slices.Contains(known, name) {
			return nil, optionf("no suite is named %q: choose from %s", name, strings.Join(known, ", "))
		}
	}
	return chosen, nil
}
