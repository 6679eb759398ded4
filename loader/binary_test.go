package loader

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/zstd"

	"github.com/rankseek/rankseek/loader/internal/arrays"
	"github.com/rankseek/rankseek/loader/internal/input"
	"github.com/rankseek/rankseek/loader/internal/shards"
)

var sampleRowsOf = [][]float64{{1, 2, 3}, {40, 0, 60}, {7, 80, 127}, {10, 11, 12}, {5, 5, 5}}

type number interface {
	float32 | int32 | uint8 | int8
}

func appendRow[T number](data []byte, row []float64) []byte {
	for _, value := range row {
		data, _ = binary.Append(data, binary.LittleEndian, T(value))
	}
	return data
}

func vecsOf[T number](rows [][]float64) (data []byte) {
	for _, row := range rows {
		data = appendRow[T](binary.LittleEndian.AppendUint32(data, uint32(len(row))), row)
	}
	return data
}

func binOf[T number, Header uint32 | uint64](rows [][]float64) []byte {
	data, _ := binary.Append(nil, binary.LittleEndian, []Header{Header(len(rows)), Header(len(rows[0]))})
	for _, row := range rows {
		data = appendRow[T](data, row)
	}
	return data
}

func npyOf(descr, fortran, shape string) string {
	return arrays.NpyMagic + "\x01\x00\x76\x00" + fmt.Sprintf("%-117s\n", fmt.Sprintf("{'descr': '%s', 'fortran_order': %s, 'shape': (%s)}", descr, fortran, shape))
}

func gzipOf(data []byte) []byte {
	var packed bytes.Buffer
	w := gzip.NewWriter(&packed)
	_, _ = w.Write(data)
	_ = w.Close()
	return packed.Bytes()
}

var zstdEncoder, _ = zstd.NewWriter(nil, zstd.WithEncoderLevel(zstd.SpeedFastest), zstd.WithEncoderConcurrency(1))

func zstdOf(data []byte) []byte { return zstdEncoder.EncodeAll(data, nil) }

func TestRawFormatsUnderAnyName(t *testing.T) {
	// More than the head that detection sees, so that a stream's size is unknown.
	many := slices.Repeat([][]float64{slices.Repeat([]float64{1, 100, 0}, 1000)}, input.HeadBytes/3000+2)
	for _, rows := range [][][]float64{sampleRowsOf, many} {
		for name, content := range map[string][]byte{
			"a.fvecs": vecsOf[float32](rows), "a.ivecs": vecsOf[int32](rows), "a.bvecs": vecsOf[uint8](rows),
			"a.fbin": binOf[float32, uint32](rows), "long.fbin": binOf[float32, uint64](rows), "a.ibin": binOf[int32, uint32](rows),
			"a.u8bin": binOf[uint8, uint32](rows), "long.i8bin": binOf[int8, uint64](rows),
		} {
			t.Run(fmt.Sprint(name, len(rows)), func(t *testing.T) {
				readAll(Options{}, writeFile(t, name, content)).want(t, rows)
				readAll(Options{}, writeFile(t, strings.ToUpper(name)+".gz", gzipOf(content))).want(t, rows)
				if strings.HasSuffix(name, "8bin") {
					readBytes(Options{}, content).wantError(t, "u8bin or i8bin")
					readBytes(Options{Format: shards.Extension(name)}, content).want(t, rows)
					return
				}
				readBytes(Options{}, zstdOf(content)).want(t, rows)
				for _, wrong := range []string{"fbin", "fvecs", "ivecs", "csv"} {
					got := readAll(Options{}, writeFile(t, "b."+wrong, content))
					if got.want(t, rows); wrong != shards.Extension(name) {
						got.wantNotice(t, "its content is "+shards.Extension(name))
					}
				}
			})
		}
	}
}

func TestSignedBytes(t *testing.T) {
	content := binOf[int8, uint32]([][]float64{{-128, -1, 127}})
	readAll(Options{}, writeFile(t, "a.i8bin", content)).want(t, [][]float64{{-128, -1, 127}})
	readAll(Options{}, writeFile(t, "a.u8bin", content)).want(t, [][]float64{{128, 255, 127}})
}

func TestRowCountThatSpellsGzip(t *testing.T) {
	rows := slices.Repeat([][]float64{{9}}, 0x088b1f)
	readAll(Options{}, writeFile(t, "a.u8bin", binOf[uint8, uint32](rows))).want(t, rows)
}

func TestBadBinaryFiles(t *testing.T) {
	fvecs, fbin := vecsOf[float32](sampleRowsOf), binOf[float32, uint32](sampleRowsOf)
	packed := gzipOf(fvecs)
	for name, c := range map[string]struct{ content, want string }{
		"empty.fvecs":   {"", "empty.fvecs: it is empty"},
		"cut.fvecs":     {string(fvecs[:75]), "row 4: cut short: expected 80 bytes, found 75"},
		"cut.fbin":      {string(fbin[:50]), "cut short: expected 68 bytes, found 50"},
		"cut.npy":       {npyOf("<f4", "False", "2, 2") + "1234", "cut short: expected 144 bytes, found 132"},
		"cut.fvecs.gz":  {string(packed[:len(packed)-6]), "cut short: expected more gzip data"},
		"joined.fbin":   {string(fbin) + string(fbin), "accounts for 68 bytes, but it has 136"},
		"ragged.fvecs":  {string(fvecs) + string(vecsOf[float32]([][]float64{{1, 2, 3, 4, 5, 6, 7}})), "row 5: byte 80 gives the dimension 7"},
		"nan.fvecs":     {string(fvecs[:76]) + "\x00\x00\xc0\x7f", "row 4: column 3 of 3 is missing or NaN"},
		"inf.fvecs":     {string(fvecs[:76]) + "\x00\x00\x80\x7f", "row 4: column 3 of 3 is infinite"},
		"vast.fbin":     {"\xff\xff\xff\x7f\x00\x80\x00\x00abcd", "cut short: expected 281474976579592 bytes, found 12"},
		"vast.npy":      {npyOf("<f8", "True", "9000000000000000000, 2"), "more than any file holds"},
		"wide.npy":      {npyOf("<f4", "False", "1, 65537"), "the limit is 65536"},
		"nested.gz":     {string(gzipOf(gzipOf(gzipOf(packed)))), "more than 3 times"},
		"model.pkl":     {"\x80\x04\x95\x10\x00\x00\x00\x00", "pickle"},
		"pointer.hdf5":  {"version https://git-lfs.github.com/spec/v1\n", "git lfs pull"},
		"noise.unknown": {"\x01\x02\x03\x04\x05\x06\x07\x08\x00\x00", "its format is unknown"},
	} {
		t.Run(name, func(t *testing.T) { readAll(Options{}, writeFile(t, name, c.content)).wantError(t, c.want) })
	}
}

func TestWidestRow(t *testing.T) {
	row := slices.Repeat([]float64{0.5}, MaxDim)
	text := strings.Repeat("0.5,", MaxDim-1) + "0.5"
	for _, content := range []string{string(vecsOf[float32]([][]float64{row})), text, "[" + text + "]"} {
		readBytes(Options{}, content).want(t, [][]float64{row})
	}
	readBytes(Options{}, text+",0.5").wantError(t, "the limit is 65536")
	readBytes(Options{}, `{"v":[`+text+",0.5]}").wantError(t, "the limit of 65536")
}

func TestColumnsOfAnArray(t *testing.T) {
	got := readBytes(Options{IDColumn: "1", Columns: []string{"3", "2"}}, vecsOf[int32](sampleRowsOf[:2]))
	got.want(t, [][]float64{{3, 2}, {60, 0}}, "int 1", "int 40")
}
