package result

import (
	"encoding/json"
	"fmt"
	"os"
	"slices"
)

// Read joins the results in some files, or returns empty results for none.
func Read(paths ...string) (*Results, error) {
	all := &Results{Format: Format}
	for _, path := range paths {
		content, err := os.ReadFile(path)
		if err != nil {
			return nil, err
		}
		var r Results
		switch err := json.Unmarshal(content, &r); {
		case r.Format > Format:
			return nil, fmt.Errorf("%s has format %d, and this release reads up to %d", path, r.Format, Format)
		case err != nil:
			return nil, fmt.Errorf("%s is not the results of a benchmark: %w", path, err)
		case r.Format < 1:
			return nil, fmt.Errorf("%s is not the results of a benchmark: it states no format", path)
		}
		all.Runs, all.Sections = append(all.Runs, r.Runs...), append(all.Sections, r.Sections...)
		for _, set := range r.Sets {
			all.Add(set)
		}
	}
	return all, nil
}

// Add appends a set. One whose name is taken gets a number, so that figures of two runs are never mixed.
func (r *Results) Add(set Set) {
	name := set.Name
	for i := 2; slices.ContainsFunc(r.Sets, func(s Set) bool { return s.Name == set.Name }); i++ {
		set.Name = fmt.Sprintf("%s (%d)", name, i)
	}
	r.Sets = append(r.Sets, set)
}
