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
		for _, race := range r.Races {
			all.AddRace(race)
		}
	}
	return all, nil
}

// Add appends a set. One whose name is taken gets a number, so that figures of two runs are never mixed.
func (r *Results) Add(set Set) {
	set.Name = unique(set.Name, r.Sets, func(s Set) string { return s.Name })
	r.Sets = append(r.Sets, set)
}

// AddRace does the same for a race.
func (r *Results) AddRace(race Race) {
	race.Set = unique(race.Set, r.Races, func(r Race) string { return r.Set })
	r.Races = append(r.Races, race)
}

func unique[T any](name string, others []T, nameOf func(T) string) string {
	free := name
	for i := 2; slices.ContainsFunc(others, func(other T) bool { return nameOf(other) == free }); i++ {
		free = fmt.Sprintf("%s (%d)", name, i)
	}
	return free
}
