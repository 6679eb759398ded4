package loader

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"testing"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"

	"github.com/rankseek/rankseek/loader/internal/input"
)

// A textCase wants its rows, printed as "id: values" and joined by "|", or an error.
type textCase struct {
	text       string
	opt        Options
	want       string
	err        string
	notice     string
	attributes string // as JSON, by "name type"
}

func (got result) String() string {
	var rows []string
	for i, row := range got.rows {
		id, isText := strings.CutPrefix(got.ids[i], "str ")
		if isText {
			id = "'" + id + "'"
		}
		rows = append(rows, strings.TrimPrefix(id, "int ")+": "+strings.Trim(fmt.Sprint(row), "[]"))
	}
	return strings.Join(rows, "|")
}

const (
	named      = "'a': 0.5 -1|'b': 1234.5 2"
	positional = "0: 0.5 -1|1: 1234.5 2"
)

var asTable = Options{Table: true}

var textCases = map[string]textCase{
	"plain":                {text: "id,x,y\na,0.5,-1\nb,1234.5,2\n", want: named, notice: `values from "x", "y"; ids from "id"`},
	"no header":            {text: "0.5,-1\n1234.5,2", want: positional},
	"words, no header":     {text: "a,0.5,-1\nb,1234.5,2\n", want: named},
	"one value":            {text: "7\n", want: "0: 7"},
	"one column":           {text: "x\n0.5\n2\n", want: "0: 0.5|1: 2"},
	"one row":              {text: "1,2,3\n", want: "0: 1 2 3"},
	"spaces":               {text: " 0.5   -1\n1234.5 2 \n", want: positional},
	"spaces and header":    {text: "id x y\na 0.5 -1\nb 1234.5 2\n", want: named},
	"bars":                 {text: "id|x|y\na|0.5|-1\nb|1234.5|2\n", want: named},
	"padded":               {text: " ID , X ,Y\n a , 0.5,\u00a0-1 \n\"b\" , \"1234.5\",2\n", want: named},
	"blank rows":           {text: "\nid,x,y\n\na,0.5,-1\n,,\n  \nb,1234.5,2\n,,\n", want: named},
	"blank row, no ids":    {text: "0.5,-1\n,\n1234.5,2\n", want: positional, notice: "take no position"},
	"trailing delimiter":   {text: "0.5,-1,\n1234.5,2,\n", want: positional},
	"title":                {text: "Report 2024\nExported,2024-01-31\n\nid,x,y\na,0.5,-1\nb,1234.5,2\n", want: named, notice: "above line 4"},
	"title, no header":     {text: "Report,\n,\n0.5,-1\n1234.5,2\n", want: positional},
	"two-row header":       {text: ",Values,\nid,x,y\na,0.5,-1\nb,1234.5,2\n", want: named},
	"units":                {text: "id,x,y\n,kg,m/s2\na,0.5,-1\nb,1234.5,2\n", want: named, notice: "units"},
	"NaN first":            {text: "nan,nan\n1,2\n", err: "line 1 (row 0): column 1 of 2 is missing"},
	"named NaN first":      {text: "a,NA,inf\nb,1,2\n", err: "line 1 (row 0)"},
	"word before a number": {text: "about 0.5,1.5,2.5\n1.5,2.5,3.5\n", err: `"about 0.5" is not a number`},
	"numbers as names":     {text: "id,10,50\na,0.5,-1\nb,1234.5,2\n", want: named},
	"serial dates":         {text: "date\n45301\n", opt: asTable, want: "0: 45301", notice: "count days"},
	"comments":             {text: "# made, by hand\nid,x,y\na,0.5,-1\n# more\nb,1234.5,2\n", want: named},
	"hash in an id":        {text: "id,x\n#a,1\n# b,2\n", want: "'#a': 1|'# b': 2"},
	"sep line":             {text: "sep=;\nid;x;y\na;0.5;-1\nb;1234.5;2\n", want: named},
	"row names of R":       {text: "\"x\",\"y\"\n\"a\",0.5,-1\n\"b\",1234.5,2\n", want: named},
	"totals":               {text: "id,x,y\n1,0.5,-1\n2,1234.5,2\nTotal,1235,1\n", want: "1: 0.5 -1|2: 1234.5 2", notice: "totals"},
	"the word total":       {text: "word,x\na,1\nb,2\ntotal,9\n", want: "'a': 1|'b': 2|'total': 9"},
	"decimal commas":       {text: "id;x;y\na;0,5;\u22121\nb;1.234,5;2\n", want: named},
	"commas, no header":    {text: "0,5;-1\n1234,5;2\n", want: positional},
	"thousands":            {text: "id,x,y\na,0.5,-1\nb,\"1,234.5\",２\n", want: named},
	"settled later":        {text: "x;y\n1,234;1\n0,5;2\n", want: "0: 1.234 1|1: 0.5 2"},
	"ambiguous comma":      {text: "x\ty\n1,234\t1\n", err: `line 2 (row 0): column "x": "1,234" may be 1234 or 1.234`},
	"ambiguous point":      {text: "x;y\n1.234;1\n", err: "Options.Decimal"},
	"decimal chosen":       {text: "x;y\n1.234;1\n", opt: Options{Decimal: ","}, want: "0: 1234 1"},
	"lone decimals":        {text: "0,5\n1,25\n", opt: Options{Decimal: ","}, want: "0: 0.5|1: 1.25"},
	"mixed marks":          {text: "x;y\n0,5;1\n0.5;1\n", err: "line 3"},
	"unquoted commas":      {text: "x,y\n0,5,1,5\n2,5,3,5\n", err: "line 1 has 2 names, but line 2 has 4 cells"},
	"one unquoted comma":   {text: "x,y\n0,5,1\n0,5,3\n", err: "line 1 has 2 names, but line 2 has 3 cells"},
	"ragged":               {text: "x,y\n1,2\n3\n4,5\n", err: "line 3 (row 1): it has 1 cells where 2 are expected"},
	"ragged first row":     {text: "3\n1,2\n4,5\n", err: "line 1 (row 0)"},
	"dirty first row":      {text: "oops,1,2\n0.5,3,4\n0.7,5,6\n", err: `"oops" is not a number`},
	"dirty cell":           {text: "x,y\n1,2\nabout 3,4\n", err: `"about 3" is not a number`},
	"amounts":              {text: "x,y\n$1,2\n$3,4\n", err: `"$1" is not a number`},
	"empty cell":           {text: "id,x,y\na,,\nb,1,2\n", err: `line 2 (row 0): column "x" is missing`},
	"dropped":              {text: "x,y\n1,NA\n3,4\n", opt: Options{Missing: DropMissing}, want: "1: 3 4", notice: "dropped 1 of 2"},
	"filled":               {text: "x,y\n1,\n3,4\n", opt: Options{Missing: FillMissing, Fill: -1}, want: "0: 1 -1|1: 3 4"},
	"header only":          {text: "id,x,y\n", err: "no rows"},
	"prose":                {text: "Dear reader,\nthis is a letter.\n", err: "no numbers"},
	"open quote":           {text: "id,x\na,1\n\"b,2\n", err: "line 3: a quote is never closed"},
	"quotes in TSV":        {text: "\"\t1\n\"hi\" there\t2\n5\"\t3\n", want: `'"': 1|'"hi" there': 2|'5"': 3`},
	"guarded formula":      {text: "id,x\n'=1+1,1\n's,2\n'',3\n", want: "'=1+1': 1|''s': 2|'''': 3"},
	"code page in id":      {text: "id,x\ncaf\xe9,1\n", err: "Options.Encoding"},
	"code page aside":      {text: "id,note,x\n1,caf\xe9,1\n", want: "1: 1"},

	"list":           {text: "id,year,vec\na,1999,\"[0.5, -1]\"\nb,2000,\"[1234.5,2]\"\n", want: named, notice: `not using "year"`},
	"unquoted list":  {text: "id,vec\na,[0.5, -1]\nb,[1234.5,2]\n", want: named},
	"postgres array": {text: "id,vec\na,\"{0.5,-1}\"\nb,\"{1234.5,2}\"\n", want: named},
	"numpy scalars":  {text: "id,vec\na,\"[np.float32(0.5), np.float32(-1.0)]\"\n", want: "'a': 0.5 -1"},
	"bare list":      {text: "a\t0.5 1 2\nb\t3 4 5.5\n", want: "'a': 0.5 1 2|'b': 3 4 5.5"},
	"ragged list":    {text: "vec\n[1 2]\n[3]\n", err: "line 3 (row 1): the list in \"vec\" has 1 values"},
	"commas in list": {text: "id;vec\na;[0,5 1,5]\n", err: "mixes separators"},

	"large ids":       {text: "id,x\n9223372036854775807,1\n-5,2\n", want: "9223372036854775807: 1|-5: 2"},
	"leading zeros":   {text: "id,x\n007,1\n8,2\n", want: "'007': 1|'8': 2"},
	"ids with points": {text: "doc_id,x\n7.0,1\n8.0,2\n", want: "7: 1|8: 2"},
	"forced strings":  {text: "id,x\n7,1\n", opt: Options{IDs: StringIDs}, want: "'7': 1"},
	"forced integers": {text: "id,x\n007,1\nb,2\n", opt: Options{IDs: IntIDs}, err: `line 3 (row 1): the id "b" is not a 64-bit integer`},
	"no ids wanted":   {text: "id,x\n7,1\n", opt: Options{IDColumn: "none"}, want: "0: 1"},
	"missing id":      {text: "id,x\n7,1\n,2\n", err: `the id in "id" is missing`},
	"two ids":         {text: "user_id,item_id,x\n1,2,3\n", err: `could be in "user_id", "item_id"`},
	"id chosen":       {text: "user_id,item_id,x\n1,2,3\n", opt: Options{IDColumn: "Item ID"}, want: "2: 3"},
	"unknown id":      {text: "a,b\n1,2\n", opt: Options{IDColumn: "c"}, err: `no column "c" among "a", "b"`},
	"hidden id":       {text: "1,.5,.5\n2,.5,.5\n3,.5,.5\n4,.5,.5\n5,.5,.5\n", err: `Options.IDColumn = "1" takes it`},
	"hidden, chosen":  {text: "1,.5,.5\n2,.5,.5\n", opt: Options{IDColumn: "1"}, want: "1: 0.5 0.5|2: 0.5 0.5"},
	"perhaps an id":   {text: "1,5\n2,5\n3,9\n", want: "0: 1 5|1: 2 5|2: 3 9", notice: "may hold ids"},
	"numbered":        {text: "label,e10,e2,e1\n3,.1,.2,.3\n", want: "0: 0.3 0.2 0.1", notice: `not using "label"`},
	"numbered header": {text: "0,1,2,3,4\n9,9,9,9,9\n", err: "Options.Header"},
	"header declared": {text: "0,1,2,3,4\n9,9,9,9,9\n", opt: Options{Header: "yes"}, want: "0: 9 9 9 9 9"},
	"years":           {text: "country,2019,2020\nChad,7,9\nPeru,3,1\n", want: "'Chad': 7 9|'Peru': 3 1"},
	"patterns":        {text: "a,e_x,e_y,b\n1,2,3,4\n", opt: Options{Columns: []string{"4", "e_*"}}, want: "0: 4 2 3"},
	"range":           {text: "1,2,3,4\n", opt: Options{Columns: []string{"2-3"}}, want: "0: 2 3"},
	"expected":        {text: "y,z,x\n2,3,1\n", opt: Options{Expect: []string{"x", "y"}}, want: "0: 1 2"},
	"expected, table": {text: "y,z\n2,3\n", opt: Options{Table: true, Expect: []string{"x", "y"}}, err: `no column "x"`},

	"dates":           {text: "a,b,c,d\n1970-01-02,1970-01-01T05:31:00+05:30,2 Jan 1970,1/13/1970 1:00 PM\n", opt: asTable, want: "0: 86400 60 86400 1.0836e+06"},
	"day first":       {text: "a\n01/02/1970\n13/01/1970\n", opt: asTable, want: "0: 2.6784e+06|1: 1.0368e+06"},
	"ambiguous date":  {text: "a\n01/02/1970\n", opt: asTable, err: "Options.DateOrder"},
	"order chosen":    {text: "a\n01/02/1970\n", opt: Options{Table: true, DateOrder: "mdy"}, want: "0: 86400"},
	"impossible date": {text: "a\n2023-02-28\n2023-02-29\n", opt: asTable, err: `"2023-02-29" is not a date`},
	"table":           {text: "city,shop_id,late,big\na,1,TRUE,1e300\na,1,false,2\n", opt: asTable, want: "0: 1 1e+300|1: 0 2"},
}

var jsonCases = map[string]textCase{
	"lines":        {text: `{"id":"a","v":[0.5,-1],"s":"]}\"\\"}` + "\n\n" + `{"V":[1234.5,2e0],"ID":"\u0062","score":NaN}`, want: named},
	"arrays":       {text: "[0.5, -1]\n[1234.5, 2]\n", want: positional},
	"one array":    {text: "[\n [0.5, -1],\n [1234.5, 2]\n]\n", want: positional},
	"nested":       {text: `{"meta":{"doc_id":"a"},"out":{"embedding":[[0.5,-1]]}}`, want: "'a': 0.5 -1"},
	"scalars":      {text: `{"x":0.5,"y":-1}` + "\n" + `{"y":2,"x":"1234.5"}`, want: positional},
	"large id":     {text: `{"id":9007199254740993,"v":[1]}`, want: "9007199254740993: 1"},
	"digits as id": {text: `{"id":"7","v":[1]}`, want: "'7': 1"},
	"no vector":    {text: `{"id":1,"v":[1]}` + "\n" + `{"id":2}`, err: `line 2 (row 1): the list in "v" is null`},
	"null item":    {text: `{"v":[1,null]}`, err: "column 2 of 2 is missing"},
	"word in list": {text: `{"v":[1,2]}` + "\n" + `{"v":[1,"x"]}`, err: "line 2 (row 1): the list in \"v\" holds"},
	"cut short":    {text: `{"v":[1]}` + "\n" + `{"v":[1`, err: "line 2 (row 1): cut short"},
	"open array":   {text: `[{"v":[1]},`, err: "never closed"},
	"python repr":  {text: `{'v': [1]}`, err: "malformed JSON"},
	"key twice":    {text: `{"v":[1],"v":[2]}`, err: "appears twice"},
	"deep":         {text: `{"v":` + strings.Repeat("[", 100), err: "limit of 64"},
}

var wordCases = map[string]textCase{
	"glove":         {text: "a 0.5 -1\nb 1234.5 2\n", want: named},
	"word2vec":      {text: "2 2\na 0.5 -1 \nb 1234.5 2 \n", want: named},
	"punctuation":   {text: ", 1 2\n\" 3 4\n# 5 6\n1999 7 8\n. . . 9 0\n", want: `',': 1 2|'"': 3 4|'#': 5 6|'1999': 7 8|'. . .': 9 0`},
	"numeric words": {text: "2 2\n5 0.5 1\n6 2 3\n", want: "'5': 0.5 1|'6': 2 3"},
	"too many":      {text: "a 1 2\nb 1 2 3\n", err: "line 2 (row 1): expected a word and 2 values"},
	"too few":       {text: "a 1 2\nb 1\n", err: "line 2 (row 1): expected a word and 2 values"},
	"cut short":     {text: "3 2\na 0.5 -1\nb 1234.5 2\n", err: "expected 3 words, found 2"},
	"vast":          {text: "999999999999 2\na 0.5 -1\n", err: "promises 999999999999 words"},
}

var svmlightCases = map[string]textCase{
	"from one":    {text: "# made\n+1 qid:3 1:0.5 3:2 # a\n-1\n1,2 2:7\n", want: "0: 0.5 0 2|1: 0 0 0|2: 0 7 0", notice: "numbered from 1"},
	"from zero":   {text: "1 1:2\n0 0:3\n", want: "0: 0 2|1: 3 0"},
	"query":       {text: "0 1:2\n", opt: Options{Dim: 3, IndexBase: "0"}, want: "0: 0 2 0"},
	"unsure base": {text: "0 1:2\n", opt: Options{Dim: 3}, err: "Options.IndexBase"},
	"beyond":      {text: "0 9:2\n", opt: Options{Dim: 3}, err: "feature 9 lies outside 1 to 3"},
	"twice":       {text: "0 1:2 1:3\n", err: "feature 1 appears twice"},
	"too wide":    {text: "0 1000000:2\n", err: "the limit is 65536"},
}

const marketBanner = "%%MatrixMarket matrix coordinate real general\n"

var marketCases = map[string]textCase{
	"any order":  {text: marketBanner + "% note\n\n3 2 3\n3 1 2\n1 2 0.5\n3 1 1e0\n", want: "0: 0 0.5|1: 0 0|2: 3 0"},
	"array":      {text: "%%matrixmarket MATRIX array integer general\n2 2\n1\n2\n3\n4\n", want: "0: 1 3|1: 2 4"},
	"cut short":  {text: marketBanner + "2 2 2\n1 1 1\n", err: "expected 2 entries, found 1"},
	"too many":   {text: marketBanner + "2 2 1\n1 1 1\n2 2 1\n", err: "line 4: the header promises only 1"},
	"outside":    {text: marketBanner + "2 2 1\n0 1 1\n", err: "a row from 1 to 2"},
	"no size":    {text: marketBanner, err: "expected the size"},
	"vast":       {text: marketBanner + "9000000000000 9 0\n", err: "sparse rows are stored dense"},
	"complex":    {text: "%%MatrixMarket matrix array complex general\n1 1\n1 2\n", err: "complex"},
	"not square": {text: "%%MatrixMarket matrix array real symmetric\n3 2\n", err: "cannot have 3 rows and 2"},
}

func encode(enc encoding.Encoding, text string) string {
	encoded, _ := enc.NewEncoder().String(text)
	return encoded
}

// savings are ways to save the same text.
var savings = map[string]func(string) string{
	"as it is": func(s string) string { return s },
	"BOM":      func(s string) string { return input.ByteOrderMark + s },
	"CRLF":     func(s string) string { return strings.ReplaceAll(s, "\n", "\r\n") },
	"CR":       func(s string) string { return strings.ReplaceAll(s, "\n", "\r") },
	"gzip":     func(s string) string { return string(gzipOf([]byte(s))) },
	"UTF-16":   func(s string) string { return encode(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), s) },
	"UTF-16BE": func(s string) string { return encode(unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM), s) },
	"UTF-32":   func(s string) string { return encode(utf32.UTF32(utf32.LittleEndian, utf32.UseBOM), s) },
}

func TestText(t *testing.T) {
	for format, cases := range map[string]map[string]textCase{
		"csv": textCases, "json": jsonCases, "words": wordCases, "svmlight": svmlightCases,
		"guess": guessCases, "document": documentCases, "market": marketCases, "attribute": attributeCases,
	} {
		for name, c := range cases {
			t.Run(format+" "+name, func(t *testing.T) {
				for how, save := range savings {
					if strings.HasPrefix(name, "code page") && strings.HasPrefix(how, "UTF") {
						continue
					}
					got := readAll(c.opt, writeFile(t, "input", save(c.text)))
					if c.err != "" {
						got.wantError(t, c.err)
					} else if got.wantNotice(t, c.notice); got.err != nil || got.String() != c.want {
						t.Errorf("got %s (error: %v), want %s\n%s", got, got.err, c.want, got.notices)
					} else {
						got.wantAttributes(t, cmp.Or(c.attributes, "null"))
					}
					if t.Failed() {
						t.Fatalf("saved %s", how)
					}
				}
			})
		}
	}
}

func TestCodePage(t *testing.T) {
	got := readBytes(Options{Encoding: "CP1251"}, encode(charmap.Windows1251, "id;x\nмир;0,5\n"))
	got.want(t, [][]float64{{0.5}}, "str мир")
	readBytes(Options{Encoding: "klingon"}, "1,2\n").wantError(t, `"klingon" is unknown`)
}

func TestBinaryWords(t *testing.T) {
	for _, gap := range []string{"", "\n"} {
		content := "2 2\na " + string(appendRow[float32](nil, []float64{0.5, -1})) + gap + "b " + string(appendRow[float32](nil, []float64{1234.5, 2})) + gap
		if got := readBytes(Options{}, content); got.err != nil || got.String() != named {
			t.Errorf("got %s, %v", got, got.err)
		}
		readBytes(Options{}, content[:len(content)-3]).wantError(t, "expected 2 words, found 1")
	}
}

func TestWordCutInsideACharacter(t *testing.T) {
	one := string(appendRow[float32](nil, []float64{1}))
	for _, content := range []string{"2 1\né " + one + "\nx\xe4 " + one + "\n", "é 1\nx\xe4 1\n"} {
		readBytes(Options{}, content).wantError(t, "Options.Missing = DropMissing skips it")
		readBytes(Options{Missing: DropMissing}, content).want(t, [][]float64{{1}}, "str é")
		readBytes(Options{IDColumn: "none"}, content).want(t, [][]float64{{1}, {1}}, "int 0", "int 1")
		readBytes(Options{Encoding: "latin1"}, content).want(t, [][]float64{{1}, {1}}, "str Ã©", "str xä")
	}
}

func TestPastTheSample(t *testing.T) {
	var text strings.Builder
	text.WriteString("id,note,x\r\n")
	for i := range 3 * input.SampleRows {
		fmt.Fprintf(&text, "%d,\"two\r\nlines%s\",%d.5\r\n", i, strings.Repeat(".", 50), i)
	}
	got := readBytes(Options{}, text.String()+"x1,,1\r\n")
	got.wantError(t, `line 60002 (row 30000): the id "x1" is not a plain 64-bit integer, as those before it are; Options.IDs = StringIDs`)
	if last := len(got.rows) - 1; last != 29999 || got.rows[last][0] != 29999.5 {
		t.Errorf("got %d rows", len(got.rows))
	}
	// Half a number at the end of a broken stream is not a row.
	packed := gzipOf([]byte(text.String()))
	readBytes(Options{}, packed[:len(packed)-100]).wantError(t, "cut short: expected more gzip data")
}

func TestLineLimit(t *testing.T) {
	long := strings.Repeat("x", MaxLineBytes+9)
	readBytes(Options{}, strings.Repeat("a,1\n", 20)+long+",1\n").wantError(t, "longer than the limit of 16 MiB")
	readBytes(Options{}, `{"v":[1]}`+"\n"+`{"v":"`+long).wantError(t, "longer than the limit of 16 MiB")
}

func TestReadIDs(t *testing.T) {
	read := func(kind IDKind, text string) (ids []string, err error) {
		err = ReadIDs("-", Options{IDs: kind, Stdin: strings.NewReader(text)}, func(row Row) {
			ids = append(ids, fmt.Sprint(row.IntID, row.StringID))
		})
		return ids, err
	}
	for how, save := range savings {
		if got, err := read(IntIDs, save("ID\n# kept\n 7 \n\n\"-8\"\n009")); err != nil || !slices.Equal(got, []string{"7", "-8", "9"}) {
			t.Errorf("%s: got %q, %v", how, got, err)
		}
		got, err := read(StringIDs, save("id\n#café\n\" a,\"\"b\"\n\"\n'=1\n"))
		if want := []string{"0id", "0#café", `0 a,"b`, `0"`, "0=1"}; err != nil || !slices.Equal(got, want) {
			t.Errorf("%s: got %q, %v", how, got, err)
		}
	}
	for text, want := range map[string]string{"1\nid\n": `line 2: the id "id"`, "seven\n": "line 1", "\x01\x00\x00\x00\x02\x00\x00\x00": "not text"} {
		_, err := read(IntIDs, text)
		result{err: err}.wantError(t, want)
	}
}
