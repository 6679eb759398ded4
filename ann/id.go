package ann

import (
	"encoding/json"
	"fmt"
	"strconv"

	"github.com/rankseek/rankseek/internal/engine/key"
)

// An ID names a row. The ids of an index are all int64 or all strings.
// IDs are comparable, and the zero ID is the integer 0.
type ID struct{ key key.ID }

// IntID returns an integer id.
func IntID(id int64) ID { return ID{key.ID{Int: id}} }

// StringID returns a string id. String ids are ordered by their bytes.
func StringID(id string) ID { return ID{key.ID{Text: id, IsText: true}} }

// ParseID reads an id typed as text, for an index whose ids are strings or integers (see [Info]).
func ParseID(text string, stringIDs bool) (ID, error) {
	if stringIDs {
		return StringID(text), nil
	}
	id, err := strconv.ParseInt(text, 10, 64)
	if err != nil {
		return ID{}, invalidf("id %.60q is not a 64-bit integer, as the ids of this index are", text)
	}
	return IntID(id), nil
}

// IsString reports whether the id is a string.
func (id ID) IsString() bool { return id.key.IsText }

// Int returns an integer id's value, and 0 for a string id.
func (id ID) Int() int64 { return id.key.Int }

// String returns a string id as it is, and an integer id in decimal.
func (id ID) String() string { return id.key.String() }

// Compare orders two ids of one kind as ties are ordered.
func (id ID) Compare(other ID) int { return key.Compare(id.key, other.key) }

// MarshalJSON writes a JSON number or string.
func (id ID) MarshalJSON() ([]byte, error) {
	if id.IsString() {
		return json.Marshal(id.key.Text)
	}
	return strconv.AppendInt(nil, id.key.Int, 10), nil
}

// UnmarshalJSON reads a JSON integer, with all its 64 bits, or a string.
func (id *ID) UnmarshalJSON(data []byte) error {
	if len(data) > 0 && data[0] == '"' {
		*id = StringID("")
		return json.Unmarshal(data, &id.key.Text)
	}
	value, err := strconv.ParseInt(string(data), 10, 64)
	if err != nil {
		return fmt.Errorf("id %.40s is neither a 64-bit integer nor a string", data)
	}
	*id = IntID(value)
	return nil
}
