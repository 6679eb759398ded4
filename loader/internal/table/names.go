package table

import (
	"regexp"
	"strconv"
	"strings"
	"unicode"

	"golang.org/x/text/unicode/norm"
)

// PositionName names a column that the file does not name.
func PositionName(i int) string { return "c" + strconv.Itoa(i+1) }

// Fold drops the case and the spacing of a name.
func Fold(name string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsSpace(r) || r == '_' || r == '-' || unicode.Is(unicode.Cf, r) {
			return -1
		}
		return unicode.ToLower(r)
	}, norm.NFKC.String(name))
}

// An IDRank says how surely a name marks the ids. The lower is the surer.
type IDRank int

// The ranks. From FrameIndex on, a column counts only if its sample has few repeats.
const (
	PlainID    IDRank = iota // id, pk
	FrameIndex               // any name that pandas records as the index
	WordID                   // word, token; it counts whatever its repeats
	SomeID                   // doc_id, itemId, key
	RowNumber                // index, Unnamed: 0, or no name
	NotID
)

var idNames = map[IDRank]*regexp.Regexp{
	PlainID: regexp.MustCompile(`(?i)^(_?ids?|pk|uuid)$`),
	WordID:  regexp.MustCompile(`(?i)^(word|token)$`),
	SomeID:  regexp.MustCompile(`(?i:[_ .-]id$|^id[_ ]|^(doc|row|item|user|[gpqu]|gu)id$|^key$)|[a-z]I[dD]$`),
	RowNumber: regexp.MustCompile(
		`(?i)^(|#|index|idx|row|row_?n(um|umber|r|o)|unnamed: ?0(\.\d)?|__index_level_\d+__)$`),
}

// RankName ranks a name, whatever its column holds.
func RankName(name string) IDRank {
	for _, rank := range []IDRank{PlainID, WordID, SomeID, RowNumber} {
		if idNames[rank].MatchString(name) {
			return rank
		}
	}
	return NotID
}

// IDRank ranks a column as the ids.
func (c Column) IDRank() IDRank {
	rank := RankName(c.Name)
	switch {
	case rank == PlainID && c.Kind != List:
		return rank
	case !c.Integers() && c.Kind != Text: // fractions are measurements, whatever they are called
		return NotID
	case c.Index && !strings.HasPrefix(c.Name, "__index_level_"):
		return FrameIndex
	}
	return rank
}

var wordStart = regexp.MustCompile(`([a-z])([A-Z])`)

// words spells a name in lower case, with one space between its words: "docVec_2" is "doc vec".
func words(name string) string {
	spaced := strings.ToLower(wordStart.ReplaceAllString(name, "$1 $2"))
	return strings.Join(strings.FieldsFunc(spaced, func(r rune) bool { return !unicode.IsLetter(r) }), " ")
}

var (
	vectorWord = regexp.MustCompile(`embed|\bembs?\b|(emb|vec|vecs|vector|vectors)\b`)
	plainWord  = regexp.MustCompile(`\b(values|features)$`)
	// After a vector's name, these make it the name of a fact about the vector.
	aboutWord = regexp.MustCompile(`\b(model|name|ids?|type|dtype|dims?|dimensions?|size|length|version|provider|` +
		`source|status|date|time|timestamp|at|norm|count|index|key|url|path|file|text|input|format|error|hash)$`)
	sizeWord = regexp.MustCompile(`\b(ids?|type|dims?|dimensions?|size|length|count|model)$`)

	keyWord = regexp.MustCompile(`\b(ids?|keys?|skus?|isbn|asin|ean|upc|gtin|doi|pmid|guid|uuids?|identifier|` +
		`accession|code|no|nr|number|ref|slug|urls?|uri|paths?|files?|filenames?|names?|words|hash)$`)
	proseWord = regexp.MustCompile(`(?i)text|content|sentence|body|title|desc|comment|remark|note|label|class|` +
		`categ|question|answer|passage|chunk|caption|prompt|query|document`)
	measureWord = regexp.MustCompile(`\b(n|num|count|total|len|length|size|bytes|tokens|year|date|day|time|` +
		`timestamp|ts|at|age|price|amount|score|rating|rank|views|target|y|offset|start|end|page)\b`)
	tokenWord = regexp.MustCompile(`\b(ids|mask|tokens|labels|tags|shape|offsets)$`)
)

// LikeEmbedding reports whether a name says that its column holds vectors: "embedding" and
// "title_vec" do, but neither "member" nor "embedding_model".
func LikeEmbedding(name string) bool {
	spelled := words(name)
	return vectorWord.MatchString(spelled) && !aboutWord.MatchString(spelled)
}

// LikeVector is a looser LikeEmbedding, for a column that holds lists. It also takes names that other
// things bear too, such as "values" and "embedding_text".
func LikeVector(name string) bool {
	spelled := words(name)
	return plainWord.MatchString(spelled) || vectorWord.MatchString(spelled) && !sizeWord.MatchString(spelled)
}

// LikeKey reports whether a name is one that keys often have, such as "sku" or "url".
func LikeKey(name string) bool { return keyWord.MatchString(words(name)) }

// LikeProse reports whether a name is that of a text or a category.
func LikeProse(name string) bool { return proseWord.MatchString(name) }

// LikeMeasure reports whether a name is that of a quantity.
func LikeMeasure(name string) bool { return measureWord.MatchString(words(name)) }

// LikeTokens reports whether a name is that of a list of integers that is no vector.
func LikeTokens(name string) bool { return tokenWord.MatchString(words(name)) }

var numberedName = regexp.MustCompile(`^(.*?)(\d{1,9})\D?$`)

// Numbered splits a name such as "e12" or "v[12]" into its stem, in lower case, and its number.
func Numbered(name string) (stem string, number int, ok bool) {
	m := numberedName.FindStringSubmatch(strings.ToLower(name))
	if m == nil {
		return "", 0, false
	}
	number, _ = strconv.Atoi(m[2]) // nine digits fit
	return m[1], number, true
}
