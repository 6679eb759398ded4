package remote

import (
	"fmt"
	"math"
	"regexp"
	"strconv"
	"strings"

	"github.com/milvus-io/milvus-proto/go-api/v2/schemapb"

	"github.com/rankseek/rankseek/ann"
)

// A Key is a collection's primary key. It writes and reads the expressions that name rows by key.
type Key struct {
	Name     string
	IsString bool
	maxBytes int
	id       int64
}

// Only these escapes mean the same to every server. All other characters stand for themselves.
var escaper = strings.NewReplacer(`\`, `\\`, `"`, `\"`, "\n", `\n`, "\r", `\r`)

func literal(id ann.ID) string {
	if id.IsString() {
		return `"` + escaper.Replace(id.String()) + `"`
	}
	return id.String()
}

// Milvus cannot parse the smallest int64, so expressions reach that key by comparing with the next one.
var smallest = ann.IntID(math.MinInt64)

func (k Key) atMost(id ann.ID) string {
	if id == smallest {
		return fmt.Sprintf("%s < %d", k.Name, int64(math.MinInt64+1))
	}
	return k.Name + " <= " + literal(id)
}

func (k Key) above(id ann.ID) string {
	if id == smallest {
		return fmt.Sprintf("%s >= %d", k.Name, int64(math.MinInt64+1))
	}
	return k.Name + " > " + literal(id)
}

// any matches every row, for servers that refuse an empty expression or take a short cut on one.
func (k Key) any() string {
	if k.IsString {
		return k.Name + ` >= ""`
	}
	return fmt.Sprintf("(%s < 0 or %[1]s >= 0)", k.Name)
}

// Cheapest returns the expression that costs Milvus least: one look-up of an unlikely key. A comparison would scan
// the column, and Milvus Lite 2 fails on an empty list.
func (k Key) Cheapest() string {
	if k.IsString {
		return k.In([]ann.ID{ann.StringID("rankseek probe")})
	}
	return k.In([]ann.ID{ann.IntID(-math.MaxInt64)})
}

// In returns an expression that matches exactly these keys.
func (k Key) In(ids []ann.ID) string {
	list := make([]string, 0, len(ids))
	for _, id := range ids {
		if id != smallest {
			list = append(list, literal(id))
		}
	}
	expr := k.Name + " in [" + strings.Join(list, ",") + "]"
	if len(list) < len(ids) {
		expr = "(" + expr + " or " + k.atMost(smallest) + ")"
	}
	return expr
}

// NotIn returns an expression that matches all other keys.
func (k Key) NotIn(ids []ann.ID) string {
	if len(ids) == 0 {
		return k.any()
	}
	return "not (" + k.In(ids) + ")"
}

var listPattern = regexp.MustCompile(`^\s*(\w+)\s+(not\s+)?in\s*\[`)

// ParseList reads an expression that is nothing but `key in [...]` or `key not in [...]`, with plain literals.
// Anything else, escapes included, is left to Milvus.
func (k Key) ParseList(expr string) (ids []ann.ID, negated, ok bool) {
	head := listPattern.FindStringSubmatch(expr)
	if head == nil || head[1] != k.Name {
		return nil, false, false
	}
	rest, closed := strings.CutSuffix(strings.TrimSpace(expr[len(head[0]):]), "]")
	if !closed {
		return nil, false, false
	}
	for more := strings.TrimSpace(rest) != ""; more; {
		var id ann.ID
		if id, rest, ok = k.cutLiteral(strings.TrimSpace(rest)); !ok {
			return nil, false, false
		}
		ids = append(ids, id)
		if rest, more = strings.CutPrefix(strings.TrimSpace(rest), ","); !more && rest != "" {
			return nil, false, false
		}
	}
	return ids, head[2] != "", true
}

func (k Key) cutLiteral(text string) (id ann.ID, rest string, ok bool) {
	if !k.IsString {
		end := strings.IndexAny(text, ", ")
		if end < 0 {
			end = len(text)
		}
		// The round trip refuses a leading zero, which Milvus reads as octal.
		value, err := strconv.ParseInt(text[:end], 10, 64)
		return ann.IntID(value), text[end:], err == nil && strconv.FormatInt(value, 10) == text[:end]
	}
	if text == "" || text[0] != '"' && text[0] != '\'' {
		return id, "", false
	}
	value, rest, closed := strings.Cut(text[1:], text[:1])
	return ann.StringID(value), rest, closed && !strings.ContainsAny(value, "\\\n\r")
}

// Column returns the keys among a message's columns.
func (k Key) Column(columns []*schemapb.FieldData) []ann.ID {
	scalars := column(columns, k.Name).GetScalars()
	return toIDs(scalars.GetLongData().GetData(), scalars.GetStringData().GetData())
}

// IDs converts the protocol's list of keys.
func IDs(ids *schemapb.IDs) []ann.ID {
	return toIDs(ids.GetIntId().GetData(), ids.GetStrId().GetData())
}

// Encode is the reverse of [IDs].
func (k Key) Encode(ids []ann.ID) *schemapb.IDs {
	if k.IsString {
		texts := make([]string, len(ids))
		for i, id := range ids {
			texts[i] = id.String()
		}
		return &schemapb.IDs{IdField: &schemapb.IDs_StrId{StrId: &schemapb.StringArray{Data: texts}}}
	}
	ints := make([]int64, len(ids))
	for i, id := range ids {
		ints[i] = id.Int()
	}
	return &schemapb.IDs{IdField: &schemapb.IDs_IntId{IntId: &schemapb.LongArray{Data: ints}}}
}

func toIDs(ints []int64, texts []string) []ann.ID {
	ids := make([]ann.ID, 0, len(ints)+len(texts))
	for _, value := range ints {
		ids = append(ids, ann.IntID(value))
	}
	for _, text := range texts {
		ids = append(ids, ann.StringID(text))
	}
	return ids
}

func column(columns []*schemapb.FieldData, name string) *schemapb.FieldData {
	for _, column := range columns {
		if column.GetFieldName() == name {
			return column
		}
	}
	return nil
}
