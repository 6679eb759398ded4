package apicheck

import (
	"go/ast"
	"go/parser"
	"go/token"
	"go/types"
	"strings"
	"testing"

	"github.com/spf13/cobra"
)

// An edit replaces text in a description.
type edit struct {
	from, to string
	breaks   bool
}

func checkEdits(t *testing.T, text string, factsOf func(string) []string, edits []edit) {
	t.Helper()
	for _, e := range edits {
		if !strings.Contains(text, e.from) {
			t.Fatalf("%q is not in the text", e.from)
		}
		got := Breaks(factsOf(text), factsOf(strings.Replace(text, e.from, e.to, 1)))
		if (len(got) > 0) != e.breaks {
			t.Errorf("%q to %q: breaks are %q", e.from, e.to, got)
		}
	}
}

func TestGo(t *testing.T) {
	const source = `package p
		const Limit = 3
		type inner struct{}
		func (*inner) At(rank int) error { return nil }
		type Index struct { inner; Rows int }
		type Source interface { Next() }
		func Open(dir string) {}`
	checkEdits(t, source, func(source string) []string {
		files := token.NewFileSet()
		file, err := parser.ParseFile(files, "p.go", source, 0)
		if err != nil {
			t.Fatal(err)
		}
		pkg, err := new(types.Config).Check("p", files, []*ast.File{file}, nil)
		if err != nil {
			t.Fatal(err)
		}
		return packageFacts(pkg)
	}, []edit{
		{"dir string", "path string", false},
		{"Rows int", "Rows, Dim int", false},
		{"func Open", "type Sink interface { Put() }; func Open", false},
		{"Open", "open", true},
		{"dir string", "dir ...string", true},
		{"rank int", "rank int64", true},
		{"Rows int", "Rows int64", true},
		{"Rows int", "Rows int; ids []int", true},
		{"Next()", "Next(); Close()", true},
		{"= 3", "= 4", true},
	})
}

func TestCommands(t *testing.T) {
	checkEdits(t, "at format=table", func(text string) []string {
		words := strings.Fields(text)
		root, cmd := &cobra.Command{Use: "x"}, &cobra.Command{Use: words[0]}
		for _, word := range words[1:] {
			name, value, _ := strings.Cut(word, "=")
			cmd.Flags().String(name, value, "")
		}
		root.AddCommand(cmd)
		return Commands(root)
	}, []edit{
		{"table", "table explain", false},
		{"at ", "get ", true},
		{"format", "output", true},
		{"table", "csv", true},
	})
}

func TestOpenAPI(t *testing.T) {
	const text = `{"paths": {"/page": {"post": {
		"requestBody": {"content": {"application/json": {"schema": {"$ref": "#/components/schemas/In"}}}},
		"responses": {"200": {"content": {"application/json": {"schema":
			{"required": ["total"], "properties": {"total": {"type": "integer"}}}}}}}}}},
		"components": {"schemas": {"In": {"required": ["vector"], "properties": {
			"vector": {"type": "array", "items": {"type": "number"}}, "limit": {"type": "integer"}}}}}}`
	checkEdits(t, text, func(text string) []string {
		facts, err := OpenAPI([]byte(text))
		if err != nil {
			t.Fatal(err)
		}
		return facts
	}, []edit{
		{`"limit"`, `"filter": {"required": ["ids"]}, "limit"`, false},
		{`["vector"]`, `[]`, false},
		{`"paths": {`, `"paths": {"/at": {"get": {}}, `, false},
		{`["vector"]`, `["vector", "limit"]`, true},
		{`"limit": {`, `"limit": {"maximum": 10, `, true},
		{`"limit"`, `"size"`, true},
		{`"number"`, `"string"`, true},
		{`["total"]`, `[]`, true},
		{`/page`, `/pages`, true},
	})
}
