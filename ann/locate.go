package ann

import (
	"github.com/rankseek/rankseek/internal/engine/segment"
	"github.com/rankseek/rankseek/internal/storage/lsm"
)

// locate finds the live row that has an id.
func locate(s *lsm.State, id ID) (segment.Ref, error) {
	if err := matchIDKind(s.Shape, id); err != nil {
		return segment.Ref{}, err
	}
	ref, ok, err := s.Find(id.key)
	if err == nil && !ok {
		err = errorf(ErrNotFound, "id %s is not in the index", quoteID(id))
	}
	return ref, err
}

func matchIDKind(shape segment.Shape, id ID) error {
	switch {
	case id.IsString() == shape.StringIDs:
		return nil
	case id.IsString():
		return invalidf("id %s is a string, but the ids of this index are integers", quoteID(id))
	}
	return invalidf("id %s is an integer, but the ids of this index are strings", quoteID(id))
}

func quoteID(id ID) string { return lsm.QuoteID(id.key) }
