package export

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"maps"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/rankseek/rankseek/internal/storage/vfs"
	"github.com/rankseek/rankseek/loader"
)

var awkwardIDs = []string{"=1+1", "'=1+1", " -x", "'", "''", "'s", "a,b", `"`, " padded ", "two\r\nlines", "a\tb", "[1", "2]", "# c", "NA", "007", "Total", "é👩"}

var attributeValues = map[loader.AttributeType][]any{
	loader.AttrInt64:   {int64(math.MinInt64), nil, int64(1<<53 + 1), int64(math.MaxInt64)},
	loader.AttrFloat64: {80.0, nil, -5e-324, 1e300, 0.1, 9007199254740994.0},
	loader.AttrBool:    {nil, true, false},
	loader.AttrString: {"=1+1", "", nil, "NA", " padded ", "'=x", "a,b\r\n\"c\"", "007", "<&>\u2028é", "[1, 2]", "null",
		strings.Repeat("long text ", 20_000)},
	loader.AttrTimestamp:  {time.UnixMicro(-1).UTC(), nil, time.Date(9999, 12, 31, 23, 59, 59, 999999000, time.UTC)},
	loader.AttrInt64List:  {[]int64{math.MaxInt64, -1}, []int64{}, nil, []int64{7}},
	loader.AttrStringList: {[]string{"a,b", `"\'`, "", "null"}, nil, []string{}, []string{"=x\n"}},
}

// everyAttribute has one attribute of each type, named after it, and one that is named like a value.
func everyAttribute() []loader.Attribute {
	attributes := []loader.Attribute{{Name: "v1", Type: loader.AttrInt64}}
	for _, t := range slices.Sorted(maps.Keys(attributeValues)) {
		attributes = append(attributes, loader.Attribute{Name: "a " + string(t), Type: t})
	}
	return attributes
}

// anyRows has values of every magnitude, and the few that text tends to lose.
func anyRows(shape Shape) []loader.Row {
	random := rand.New(rand.NewPCG(1, 2))
	rows := make([]loader.Row, shape.Rows)
	for i := range rows {
		row := &rows[i]
		if shape.StringIDs {
			row.StringID = awkwardIDs[i%len(awkwardIDs)]
		} else {
			row.IntID = int64(random.Uint64())
		}
		for _, a := range shape.Attributes {
			values := attributeValues[a.Type]
			row.Attributes = append(row.Attributes, values[i%len(values)])
		}
		if i == 0 {
			row.Values = []float64{math.Copysign(0, -1), float64(math.Float32frombits(0x15ae43fd)), math.MaxFloat32}
		}
		for len(row.Values) < shape.Dim {
			value := float64(math.Float32frombits(random.Uint32()))
			if shape.Float64 {
				value = math.Float64frombits(random.Uint64())
			}
			if !math.IsNaN(value) && !math.IsInf(value, 0) {
				row.Values = append(row.Values, value)
			}
		}
	}
	return rows
}

func writeAll(dst io.Writer, format string, shape Shape, rows []loader.Row) error {
	w, err := New(dst, format, shape)
	for i := 0; err == nil && i < len(rows); i++ {
		err = w.Write(rows[i])
	}
	if err != nil {
		return err
	}
	return w.Finish()
}

func roundTrip(t *testing.T, format string, shape Shape) {
	rows := anyRows(shape)
	var file bytes.Buffer
	err := writeAll(&file, format, shape, rows)
	if format == "fvecs" && shape.Float64 {
		if err == nil || !strings.Contains(err.Error(), "would round") {
			t.Errorf("got %v, want a refusal to round", err)
		}
		return
	}
	if err != nil {
		t.Fatal(err)
	}
	opt := loader.Options{Stdin: &file, Table: shape.Float64}
	if !HasColumns(format) {
		shape.Attributes = nil
	} else if shape.Attributes != nil {
		opt.Attributes = []string{"*"}
	}
	r, err := loader.Open([]string{"-"}, opt)
	if err != nil {
		t.Fatal(err)
	}
	defer r.Close()
	if shape.Columns != nil && HasColumns(format) && !slices.Equal(r.Info().Columns, shape.Columns) {
		t.Errorf("got the columns %q", r.Info().Columns)
	}
	if got := r.Info().Attributes; !slices.Equal(got, shape.Attributes) {
		t.Fatalf("got the attributes %v", got)
	}
	same := func(got, want float64) bool {
		if !shape.Float64 {
			got = float64(float32(got))
		}
		return math.Float64bits(got) == math.Float64bits(want)
	}
	for _, want := range rows {
		got, err := r.Next()
		if err != nil || !slices.EqualFunc(got.Values, want.Values, same) || HasColumns(format) && (got.IntID != want.IntID || got.StringID != want.StringID) {
			t.Fatalf("got %.300v (error: %v), want %.300v", fmt.Sprint(got), err, fmt.Sprint(want))
		}
		if diff := cmp.Diff(want.Attributes, got.Attributes); diff != "" && HasColumns(format) {
			t.Fatalf("attributes (-want +got):\n%.1000s", diff)
		}
	}
	if _, err := r.Next(); !errors.Is(err, io.EOF) {
		t.Errorf("after the last row: %v", err)
	}
}

func TestRoundTrip(t *testing.T) {
	for _, format := range Formats {
		for name, shape := range map[string]Shape{
			"integers":   {Rows: 50, Dim: 3},
			"strings":    {Rows: len(awkwardIDs), Dim: 12, StringIDs: true},
			"attributes": {Rows: 30, Dim: 3, Attributes: everyAttribute()},
			"table":      {Rows: 50, Dim: 3, Float64: true, Columns: []string{"=a", `b,"c"`, "größe"}},
		} {
			t.Run(format+" "+name, func(t *testing.T) { roundTrip(t, format, shape) })
		}
	}
}

func TestSeveralBatches(t *testing.T) {
	for _, format := range []string{"parquet", "arrow"} {
		roundTrip(t, format, Shape{Rows: batchBytes/6000 + 9, Dim: 1500, Attributes: everyAttribute()[:6]})
	}
}

// Copying what has been gathered, again and again, is how an export turns quadratic, and it shows in
// the bytes allocated. Both sizes fit in one batch.
func TestWorkGrowsLinearly(t *testing.T) {
	allocated := func(format string, shape Shape) float64 {
		rows := anyRows(shape)
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		if err := writeAll(io.Discard, format, shape, rows); err != nil {
			t.Fatal(err)
		}
		runtime.ReadMemStats(&after)
		return float64(after.TotalAlloc - before.TotalAlloc)
	}
	lists := []loader.Attribute{{Name: "a", Type: loader.AttrInt64List}, {Name: "b", Type: loader.AttrStringList}}
	for _, format := range Formats {
		small := allocated(format, Shape{Rows: 1000, Dim: 64, StringIDs: true, Attributes: lists})
		large := allocated(format, Shape{Rows: 8000, Dim: 64, StringIDs: true, Attributes: lists})
		if large > 12*small+1<<20 {
			t.Errorf("%s: 8 times the rows allocate %.0f times the bytes", format, large/small)
		}
	}
}

// full takes a number of bytes and then fails.
type full int

func (f *full) Write(p []byte) (int, error) {
	if *f -= full(len(p)); *f < 0 {
		return 0, errors.New("disk full")
	}
	return len(p), nil
}

func TestFullDiskIsReported(t *testing.T) {
	shape := Shape{Rows: 9, Dim: 3, Attributes: everyAttribute()[:3]}
	for _, format := range Formats {
		var file bytes.Buffer
		if err := writeAll(&file, format, shape, anyRows(shape)); err != nil {
			t.Fatal(err)
		}
		for room := file.Len() - 1; room >= 0; room -= 13 {
			if disk := full(room); writeAll(&disk, format, shape, anyRows(shape)) == nil {
				t.Errorf("%s: no error with room for %d of %d bytes", format, room, file.Len())
			}
		}
	}
}

func TestFileIsReplacedOnlyByCommit(t *testing.T) {
	dir := t.TempDir()
	path := filepath.Join(dir, "out")
	for _, step := range []struct {
		write  string
		commit bool
		want   string
	}{{"old", true, "old"}, {"abandoned", false, "old"}, {"new", true, "new"}} {
		file, err := Create(vfs.OS, path)
		if err != nil {
			t.Fatal(err)
		}
		_, _ = file.WriteString(step.write)
		if step.commit {
			err = file.Commit()
		}
		file.Discard()
		got, _ := os.ReadFile(path)
		if entries, _ := os.ReadDir(dir); err != nil || string(got) != step.want || len(entries) != 1 {
			t.Errorf("after %q: got %q among %v (error: %v)", step.write, got, entries, err)
		}
	}
}
