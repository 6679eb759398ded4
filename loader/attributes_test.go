package loader

import (
	"errors"
	"io"
	"reflect"
	"strings"
	"testing"

	"github.com/rankseek/rankseek/loader/internal/input"
)

func keeping(names ...string) Options { return Options{Attributes: names} }

var attributeCases = map[string]textCase{
	"no value": {
		text: "id,x,price,y\na,0.5,80,-1\nb,1234.5,,2\n", opt: keeping("price"), want: named,
		attributes: `{"price int64":[80,null]}`,
	},
	"what is left": {
		text: "id,v,zip,land,big,no\na,[0.5 -1],01234,NA,18446744073709551616,NA\nb,[1234.5 2],5,\"\",1,2.5\n",
		opt:  keeping("*"), want: named,
		attributes: `{"zip string":["01234","5"],"land string":["NA",""],"big string":["18446744073709551616","1"],"no float64":[null,2.5]}`,
	},
	"local spellings": {
		text: "x;Unit Price;seit\n0,5;1.234,5;31.01.2024\n", opt: keeping("unit_price", "since=3"), want: "0: 0.5",
		attributes: `{"unit_price float64":[1234.5],"since timestamp":["2024-01-31T00:00:00Z"]}`,
	},
	"typed": {
		text: "v,a,b,c\n[1 2],7,\"{x,y z}\",1\n", opt: keeping("*", "a:string", "b:list<string>", "c:bool"), want: "0: 1 2",
		attributes: `{"a string":["7"],"b list<string>":[["x","y z"]],"c bool":[true]}`,
	},
	"odd names": {
		text: "v,a*,7,b:bool,c=d\n[1 2],1,2,3,4\n", opt: Options{Attributes: []string{"a*", "7", "b:bool", "c=d"}, Header: "yes"},
		want: "0: 1 2", attributes: `{"a* int64":[1],"7 int64":[2],"b:bool int64":[3],"c=d int64":[4]}`,
	},
	"spaces kept":      {text: "x,a\n1, b \n", opt: keeping("a"), want: "0: 1", attributes: `{"a string":[" b "]}`},
	"spaces as layout": {text: "a,x\n b , 1\n", opt: keeping("a"), want: "0: 1", attributes: `{"a string":["b"]}`},
	"mostly numbers":   {text: "x,a\n1,2\n1,2\n1,about 3\n", opt: keeping("a"), want: "0: 1|1: 1|2: 1", notice: `"a" is text`, attributes: `{"a string":["2","2","about 3"]}`},
	"formula":          {text: "x,a\n1,'=1+1\n", opt: keeping("a"), want: "0: 1", attributes: `{"a string":["=1+1"]}`},
	"no rounding":      {text: "x,a\n1,9007199254740993\n2,0.5\n", opt: keeping("a"), want: "0: 1|1: 2", attributes: `{"a string":["9007199254740993","0.5"]}`},
	"would round":      {text: "x,a\n1,9007199254740993\n", opt: keeping("a:float64"), err: `"a:string" holds it`},
	"wrong type":       {text: "x,a\n1,oops\n", opt: keeping("a:int64"), err: `line 2 (row 0): the attribute "a" is of type int64, which "oops" is not`},
	"infinite":         {text: "x,a\n1,1e999\n", opt: keeping("a"), err: `the attribute "a" is infinite`},
	"unknown":          {text: "x,price\n1,2\n", opt: keeping("cost"), err: `no column "cost" among "x", "price"`},
	"idle pattern":     {text: "x,price\n1,2\n", opt: keeping("tag_*"), err: `no column "tag_*"`},
	"no columns":       {text: "a 1 2\n", opt: keeping("*"), err: "this glove file has no columns"},
	"same name":        {text: "v,a,a\n[1 2],1,2\n", opt: keeping("*"), err: "columns 2 and 3 would both be"},
	"code page":        {text: "id,x,a\n1,1,caf\xe9\n", opt: keeping("a"), err: "Options.Encoding"},
	"reserved name":    {text: "id,k,v\n1,2,[1 2]\n", opt: Options{Attributes: []string{"*"}, IDColumn: "k"}, want: "2: 1 2", notice: `passing over "id"`},

	"json strings": {
		text: `{"v":[1],"a":"7","b":"[1]","c":NaN,"d":[{"k":"x"}],"e":[]}` + "\n" + `{"v":[2],"a":"","c":"x"}`,
		opt:  Options{Attributes: []string{"*"}, Columns: []string{"v"}, IDColumn: "none"}, want: "0: 1|1: 2",
		attributes: `{"a string":["7",""],"b string":["[1]",null],"c string":[null,"x"],"d string":["[{\"k\":\"x\"}]",null],"e list<string>":[[],null]}`,
	},
	"json objects": {
		text: `{"id":1,"v":[1],"attributes":{"a":1},"payload":{"city":"x"},"meta":{"b":true}}`,
		opt:  keeping("attributes", "city", "meta"), want: "1: 1",
		attributes: `{"a int64":[1],"city string":["x"],"meta.b bool":[true]}`,
	},
	"json around rows": {
		text: `{"model":"m","ids":[7,8],"metadatas":[{"k":1},null],"embeddings":[[1],[2]]}`, opt: keeping("model", "k"),
		want: "7: 1|8: 2", attributes: `{"model string":["m","m"],"k int64":[1,null]}`,
	},
	"expected": {
		text: "id,PRICE,x\n1,7,0.5\n", want: "1: 0.5", notice: `no column for "title"`,
		opt:        Options{ExpectAttributes: []Attribute{{"title", AttrString}, {"price", AttrFloat64}}},
		attributes: `{"title string":[null],"price float64":[7]}`,
	},
	"retyped": {
		text: "x,a\n1,7\n", err: "cannot become string",
		opt: Options{ExpectAttributes: []Attribute{{"a", AttrInt64}}, Attributes: []string{"a:string"}},
	},
	"optional": {
		text: "x,Rank,id\n0.5,3,007\n", opt: Options{Queries: true, Optional: []string{"id", "rank", "min"}}, want: "0: 0.5",
		attributes: `{"id string":["007"],"rank string":["3"]}`,
	},
	"optional lists": {
		text: `{"v":[0.5],"only":[1,2]}`, opt: Options{Queries: true, Optional: []string{"only"}}, want: "0: 0.5",
		attributes: `{"only list<string>":[["1","2"]]}`,
	},
}

func TestAttributesOfSeveralFiles(t *testing.T) {
	first, second := writeFile(t, "a", "v,a,b,c\n[1 2],1,,7\n"), writeFile(t, "b", `{"d":true,"c":"x","b":[3],"a":0.5,"v":[3,4]}`)
	got := readAll(Options{Attributes: []string{"*"}, Columns: []string{"v"}, IDColumn: "none"}, first, second)
	got.wantAttributes(t, `{"a float64":[1,0.5],"b list<int64>":[null,[3]],"c string":["7","x"],"d bool":[null,true]}`)
	got.wantNotice(t, `a: it has no column for "d"`)
	readAll(keeping("a"), first, writeFile(t, "c", `{"a":["x"],"v":[3,4]}`)).wantError(t, "an earlier file's is of type int64")
}

func TestRetryLearnsWhatTheSampleHid(t *testing.T) {
	text := strings.Repeat(`{"v":[1],"a":1,"b":null,"c":[]}`+"\n", input.SampleRows) + `{"v":[1],"a":0.5,"b":2,"c":[3],"attributes":{"d":"x"}}`
	opt := Options{Attributes: []string{"*"}, Columns: []string{"v"}}
	readBytes(opt, text).wantError(t, `the key "attributes.d" is not in the first rows`)

	r, err := Open([]string{writeFile(t, "late", text)}, opt)
	if err != nil {
		t.Fatal(err)
	}
	defer r.Close()
	var last []any
	for rows := 0; ; rows++ {
		row, err := r.Next()
		if errors.Is(err, io.EOF) && rows == input.SampleRows+1 {
			break
		} else if err == nil {
			last = row.Attributes
		} else if again, retryErr := r.Retry(); !again {
			t.Fatal(rows, err, retryErr)
		} else {
			rows = -1
		}
	}
	if want := []any{0.5, int64(2), []int64{3}, "x"}; !reflect.DeepEqual(last, want) {
		t.Errorf("got %v of %v", last, r.Info().Attributes)
	}
}
