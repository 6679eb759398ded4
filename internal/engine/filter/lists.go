package filter

import "slices"

// listHas tests whether a row's list holds any of the values, or every one.
func listHas(values []value, ofText, every bool) predicate {
	var wanted int
	var find func(s *source, item int) int // the number of the value that an item equals, or -1
	if ofText {
		set := newTextSet(values)
		wanted, find = len(set.texts), func(s *source, item int) int { return set.find(s.Bytes(item)) }
	} else {
		set := newKeySet(values, false)
		if every && set.inexact {
			return func([]source) step { return anyOf(nil) }
		}
		wanted, find = len(set.sorted), func(s *source, item int) int { return set.find(s.Ints[item]) }
	}
	return func(sources []source) step {
		s := &sources[0]
		return eachRow(func(row int) bool {
			first, end := int(s.Lists[row]), int(s.Lists[row+1])
			if every && end-first < wanted {
				return false
			}
			found := make([]int, 0, 16)
			for item := first; item < end; item++ {
				if number := find(s, item); number >= 0 {
					if !every {
						return true
					}
					found = append(found, number)
				}
			}
			if !every || len(found) < wanted {
				return false
			}
			slices.Sort(found) // a list may repeat an item
			return len(slices.Compact(found)) == wanted
		})
	}
}
