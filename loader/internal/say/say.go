// Package say words the loader's messages: users' text, and the options that are a way out.
package say

import (
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// Quote shows a user's text: escaped, and shortened if long.
func Quote[T ~string | ~[]byte](text T) string {
	const most = 60
	if len(text) > most {
		return strconv.Quote(strings.ToValidUTF8(string(text[:most]), "")) + "..."
	}
	return strconv.Quote(string(text))
}

// List shows names, leaving out the middle of a long list.
func List(names []string) string {
	const most = 12
	var shown []string
	for _, name := range names[:min(len(names), most)] {
		shown = append(shown, Quote(name))
	}
	if len(names) > most {
		last := fmt.Sprintf("%s (%d in all)", Quote(names[len(names)-1]), len(names))
		shown = slices.Concat(shown[:most/2], []string{"...", last})
	}
	return strings.Join(shown, ", ")
}

// An Option is a field of loader.Options.
//
// Only the loader's caller knows what its users call an option. So inside a message an option is a
// mark between two NUL bytes, which neither a path nor quoted text can hold, and [Spell] replaces the
// marks as the message leaves the loader.
type Option string

// The options that messages name.
const (
	Attributes Option = "Attributes"
	Bytes      Option = "Bytes"
	Columns    Option = "Columns"
	Dataset    Option = "Dataset"
	DateOrder  Option = "DateOrder"
	Decimal    Option = "Decimal"
	Encoding   Option = "Encoding"
	Format     Option = "Format"
	Header     Option = "Header"
	IDColumn   Option = "IDColumn"
	IDs        Option = "IDs"
	IndexBase  Option = "IndexBase"
	Missing    Option = "Missing"
	Orient     Option = "Orient"
)

// String is the mark of the option.
func (o Option) String() string { return o.To("") }

// To is the mark of the option with a value.
func (o Option) To(value string) string { return "\x00" + string(o) + "=" + value + "\x00" }

var mark = regexp.MustCompile(`\x00([A-Za-z]+)=([^\x00]*)\x00`)

// Spell replaces the marks in a message with what name calls them.
func Spell(message string, name func(field, value string) string) string {
	return mark.ReplaceAllStringFunc(message, func(found string) string {
		parts := mark.FindStringSubmatch(found)
		return name(parts[1], parts[2])
	})
}
