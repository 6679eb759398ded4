package annbench

import (
	"maps"
	"slices"
)

// DefaultSource is where ann-benchmarks publishes its data sets, each as NAME.hdf5.
const DefaultSource = "https://ann-benchmarks.com"

// datasets maps each standard name to its distance if rankseek lacks that, or else to "".
var datasets = map[string]string{
	"deep-image-96-angular":       "",
	"fashion-mnist-784-euclidean": "",
	"gist-960-euclidean":          "",
	"glove-25-angular":            "",
	"glove-50-angular":            "",
	"glove-100-angular":           "",
	"glove-200-angular":           "",
	"lastfm-64-dot":               "",
	"mnist-784-euclidean":         "",
	"nytimes-16-angular":          "",
	"nytimes-256-angular":         "",
	"sift-128-euclidean":          "",

	"kosarak-jaccard":       "jaccard",
	"movielens10m-jaccard":  "jaccard",
	"sift-256-hamming":      "hamming",
	"word2bits-800-hamming": "hamming",
}

// Names lists the standard data sets that rankseek can use, in alphabetical order.
func Names() []string {
	return slices.DeleteFunc(slices.Sorted(maps.Keys(datasets)), func(name string) bool { return datasets[name] != "" })
}

// Known reports whether ann-benchmarks has a data set of that name, be it one that rankseek cannot use.
func Known(name string) bool {
	_, known := datasets[name]
	return known
}
