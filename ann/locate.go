package ann

import (
	"strconv"

	"github.com/rankseek/rankseek/internal/engine/segment"
)

// locate finds the live row that has an id.
func locate(s *state, id ID) (segment.Ref, error) {
	if err := matchIDKind(s, id); err != nil {
		return segment.Ref{}, err
	}
	ref, ok, err := s.find(id.key)
	if err == nil && !ok {
		err = errorf(ErrNotFound, "id %s is not in the index", quoteID(id))
	}
	return ref, err
}

func matchIDKind(s *state, id ID) error {
	switch {
	case id.IsString() == s.shape.StringIDs:
		return nil
	case id.IsString():
		return invalidf("id %s is a string, but the ids of this index are integers", quoteID(id))
	}
	return invalidf("id %s is an integer, but the ids of this index are strings", quoteID(id))
}

// quoteID shows an id in a message.
func quoteID(id ID) string {
	if id.IsString() {
		return strconv.Quote(id.String())
	}
	return id.String()
}
