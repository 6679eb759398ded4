package ann

import (
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/rankseek/rankseek/internal/storage/column"
	"github.com/rankseek/rankseek/internal/testenv"
)

func TestValuesAreStoredExactlyOrRefused(t *testing.T) {
	type label string
	type number = json.Number
	noon := time.Date(2024, 5, 1, 12, 0, 0, 0, time.UTC)
	for _, c := range []struct {
		t           AttributeType
		given, want any
		refusal     string
	}{
		{AttrInt64, uint8(7), int64(7), ""},
		{AttrInt64, -3.0, int64(-3), ""},
		{AttrInt64, number("9223372036854775807"), int64(math.MaxInt64), ""},
		{AttrInt64, number("9007199254740993.0"), int64(1<<53 + 1), ""},
		{AttrInt64, number("-1.20E2"), int64(-120), ""},
		{AttrInt64, number("-0.0e-9"), int64(0), ""},
		{AttrInt64, number("1.00000000000000000001"), nil, "not an integer"},
		{AttrInt64, number("1e19"), nil, "not an integer"},
		{AttrInt64, number("1e999999999"), nil, "not an integer"},
		{AttrInt64, uint64(1 << 63), nil, "not an integer"},
		{AttrInt64, 1.5, nil, "the number 1.5, which is not an integer"},
		{AttrInt64, math.NaN(), nil, "not an integer"},
		{AttrInt64, 1e17, nil, "may have been rounded"},
		{AttrInt64, "7", nil, `the string "7", but its type is int64`},
		{AttrFloat64, 1 << 60, 0x1p60, ""},
		{AttrFloat64, float32(0.5), 0.5, ""},
		{AttrFloat64, number("0.1"), 0.1, ""},
		{AttrFloat64, number("1152921504606847000"), 0x1p60, ""}, // as JSON writers print it
		{AttrFloat64, number("9007199254740993"), nil, "cannot hold exactly"},
		{AttrFloat64, int64(math.MaxInt64), nil, "cannot hold exactly"},
		{AttrFloat64, number("1e999"), nil, "not a float64"},
		{AttrFloat64, math.Inf(1), nil, "give null"},
		{AttrBool, 1, nil, "its type is bool"},
		{AttrString, label("x"), "x", ""},
		{AttrString, number("7"), nil, "the number 7, but"},
		{AttrString, "\xff", nil, "not UTF-8"},
		{AttrString, map[string]any{}, nil, "an object"},
		{AttrString, strings.Repeat("x", MaxAttributeBytes+1), nil, "the limit is 67108864"},
		{AttrTimestamp, "2024-05-01T14:00:00+02:00", noon, ""},
		{AttrTimestamp, "2024-05-01", noon.Add(-12 * time.Hour), ""},
		{AttrTimestamp, "2024-05-01 12:00", nil, "not a time such as"},
		{AttrTimestamp, noon.Add(1), nil, "finer than a microsecond"},
		{AttrTimestamp, noon.AddDate(8000, 0, 0), nil, "1 to 9999"},
		{AttrTimestamp, 1714564800, nil, "its type is timestamp"},
		{AttrInt64List, []any{1, number("2")}, []int64{1, 2}, ""},
		{AttrInt64List, []int(nil), []int64{}, ""},
		{AttrInt64List, []any{1, nil}, nil, "null as item 2"},
		{AttrInt64List, 1, nil, "its type is list<int64>"},
		{AttrStringList, []any{"a", true}, nil, "the value true as item 2"},
	} {
		stored, err := storedValue(column.Type(c.t), c.given)
		if c.refusal != "" {
			if err == nil || !strings.Contains(err.Error(), c.refusal) {
				t.Errorf("%v %.40v: got %v, want an error with %q", c.t, c.given, err, c.refusal)
			}
			continue
		}
		check(t, err)
		values := column.New(column.Field{Type: column.Type(c.t)})
		if values.Append(stored); !reflect.DeepEqual(values.Value(0), c.want) {
			t.Errorf("%v %v: got %#v", c.t, c.given, values.Value(0))
		}
	}
}

func TestBadAttributesAreNamed(t *testing.T) {
	ctx, table := t.Context(), Options{Metric: Linear, Columns: []string{"a", "b"}, Terms: []string{"area=a*b"}}
	table.Attributes = []Attribute{{"title", AttrString}}
	dir := buildRecords(t, table, []Record{{Values: []float64{2, 3}, Attributes: map[string]any{"title": "x"}}})
	ix, files := openFor(t, dir, tuning{}), readFiles(dir)
	var many []Attribute
	for i := range MaxAttributes + 1 {
		many = append(many, Attribute{fmt.Sprint("x", i), AttrBool})
	}
	for says, bad := range map[string][]Attribute{
		"1 to 255": {{"", AttrBool}}, "control": {{"a\n", AttrBool}}, `named "id"`: {{"id", AttrInt64}},
		"column of the table": {{"area", AttrFloat64}}, "twice": {{"x", AttrBool}, {"x", AttrBool}},
		"needs a type": {{Name: "x"}}, "list<string>": {{"x", AttrStringList + 1}}, "the limit is 1024": many,
	} {
		table.Attributes = bad
		checkError(t, Build(ctx, t.TempDir(), nil, table), ErrInvalid, says)
		checkError(t, ix.AddAttributes(ctx, bad...), ErrInvalid, says)
	}
	checkError(t, ix.AddAttributes(ctx, Attribute{"title", AttrInt64}), ErrInvalid, "cannot become int64")
	check(t, ix.AddAttributes(ctx, Attribute{"title", AttrString}))
	for says, attributes := range map[string]map[string]any{
		`row 0 (id 5) cannot be stored: there is no attribute "Title": the index has "title"`: {"Title": nil},
		`row 0 (id 5) gives attribute "title" the number 1, but its type is string`:           {"title": 1},
	} {
		checkError(t, ix.Upsert(ctx, []Record{{ID: IntID(5), Values: []float64{1, 1}, Attributes: attributes}}), ErrInvalid, says)
	}
	_, err := ix.Attributes(ctx, nil, "price")
	checkError(t, err, ErrInvalid, `"title", "a", "b", "area"`)
	_, err = ix.Attributes(ctx, []ID{IntID(5)}, "title")
	checkError(t, err, ErrNotFound)
	_, err = ix.DeleteWhere(ctx, nil)
	checkError(t, err, ErrInvalid)
	if got := must(ix.Attributes(ctx, []ID{{}}, "area", "title")); fmt.Sprint(got) != "[[6 x]]" || !sameFiles(readFiles(dir), files) {
		t.Errorf("got %v, or a refusal left a trace", got)
	}
	var parsed Attribute
	check(t, json.Unmarshal(must(json.Marshal(everyType[2])), &parsed))
	checkError(t, parsed.Type.UnmarshalText([]byte("vector<float32>")), ErrInvalid, "timestamp")
	if parsed != everyType[2] {
		t.Errorf("through JSON: %v", parsed)
	}
}

func TestListReadsOnlyWhatIsAsked(t *testing.T) {
	ctx, w := t.Context(), newWorkload(4)
	dir, _, want := livedInIndex(t, w)
	ix, listing, seen := openFor(t, dir, tuning{}), Listing{Attributes: []string{"text"}, OmitVectors: true}, 0
	for last := -1; seen > last; { // pages of 7
		last = seen
		for r, err := range ix.List(ctx, listing) {
			check(t, err)
			if r.Vector != nil || len(r.Attributes) != 1 || r.Attributes["text"] != want[r.ID].attributes["text"] {
				t.Fatalf("%+v", r)
			}
			if listing.After, seen = &r.ID, seen+1; seen%7 == 0 {
				break
			}
		}
	}
	if seen != len(want) {
		t.Errorf("the pages had %d of %d rows", seen, len(want))
	}
	for _, bad := range []Listing{{After: new(IntID(1))}, {Attributes: []string{"nope"}}, {Filter: Only(IntID(1))}} {
		var errs []error
		for _, err := range ix.List(ctx, bad) {
			errs = append(errs, err)
		}
		checkError(t, errors.Join(errs...), ErrInvalid)
	}
}

// With the attributes' file emptied under it, a query faults if it reads one byte of that.
func TestQueriesReadNoAttributeThatTheyDoNotName(t *testing.T) {
	ctx, w := t.Context(), newWorkload(4)
	dir, _, want := livedInIndex(t, w)
	ix := openFor(t, dir, tuning{})
	if err := os.Truncate(filepath.Join(dir, "segment-000001.attributes.arrow"), 0); err != nil {
		t.Skip("this system does not truncate a mapped file")
	}
	query := randomValues(w.Rand, w.opt.Dim, 1)
	if page := must(ix.Page(ctx, Query{Values: query}, 0, len(want))); !reflect.DeepEqual(page, want.order(w.opt.Metric, query)) {
		t.Error("the order is wrong")
	}
	for _, err := range ix.IDs(ctx, Listing{}) {
		check(t, err)
	}
	_, err := ix.Get(ctx, w.id(100))
	checkError(t, err, ErrDamaged)
}

func TestLongTextAndManyDeletes(t *testing.T) {
	ctx, w := t.Context(), newWorkload(4)
	w.opt.Dim, w.opt.tuning = 1, tuning{}
	records := w.records(0, 9000)
	records[77].Attributes["text"] = strings.Repeat("longer than a spool's buffer ", 100_000)
	dir := buildRecords(t, w.opt, records)
	ix, more := openFor(t, dir, tuning{}), write{upserts: w.records(8990, 20)}
	more.upserts[0].Attributes["tags"] = []string{strings.Repeat("longer than an id ", 5000)}
	check(t, ix.Upsert(ctx, more.upserts))
	want := model{}.after(write{upserts: records}).after(more)
	check(t, want.differs(&openFor(t, dir, tuning{}).reader, w.Rand))

	spared := []ID{w.id(77), w.id(8990), w.id(5)} // the rest are too many for the log
	if deleted := must(ix.DeleteWhere(ctx, Exclude(spared...))); deleted != 9007 {
		t.Errorf("deleted %d", deleted)
	}
	check(t, ix.Compact(ctx))
	want = model{spared[0]: want[spared[0]], spared[1]: want[spared[1]], spared[2]: want[spared[2]]}
	check(t, want.differs(&openFor(t, dir, tuning{}).reader, w.Rand))
}

const attributesByPyarrow = `
import json, sys, pyarrow as pa
read = lambda kind: pa.ipc.open_file(pa.memory_map(f"{sys.argv[1]}/segment-000001.{kind}.arrow")).read_all()
table = read("attributes")
table.validate(full=True)
assert table.schema == pa.schema({
    "n": pa.int64(), "text": pa.large_string(), "tags": pa.large_list(pa.large_string()), "price": pa.float64(),
    "sold": pa.bool_(), "at": pa.timestamp("us", "UTC"), "sizes": pa.large_list(pa.int64()),
}), table.schema
rows = table.set_column(5, "at", table["at"].cast(pa.int64())).to_pylist()
assert dict(zip(read("rows")["id"].to_pylist(), rows, strict=True)) == json.load(sys.stdin)
`

func TestPyarrowReadsAttributes(t *testing.T) {
	python, w := testenv.Python(t), newWorkload(4)
	records, want := w.records(0, 1000), map[string]map[string]any{}
	dir := buildRecords(t, w.opt, records)
	for _, r := range records {
		for _, a := range everyType {
			value := r.Attributes[a.Name]
			if moment, ok := value.(time.Time); ok {
				value = moment.UnixMicro()
			}
			r.Attributes[a.Name] = value
		}
		want[r.ID.String()] = r.Attributes
	}
	cmd := exec.Command(python, "-c", attributesByPyarrow, dir)
	cmd.Stdin = strings.NewReader(string(must(json.Marshal(want))))
	if out, err := cmd.CombinedOutput(); err != nil {
		t.Errorf("%v\n%s", err, out)
	}
}
