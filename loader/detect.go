package loader

import (
	"bytes"
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/rankseek/rankseek/loader/internal/arrays"
	"github.com/rankseek/rankseek/loader/internal/columnar"
	"github.com/rankseek/rankseek/loader/internal/input"
	"github.com/rankseek/rankseek/loader/internal/jsonrows"
	"github.com/rankseek/rankseek/loader/internal/say"
	"github.com/rankseek/rankseek/loader/internal/shards"
	"github.com/rankseek/rankseek/loader/internal/text"
)

// A format is a way to open a file, and the options that mean something only for some formats.
type format struct {
	open    func(*input.File) (*input.Content, error)
	options []say.Option
}

func reads(open func(*input.File) (*input.Content, error), options ...say.Option) format {
	return format{open, options}
}

var (
	csv   = reads(text.OpenCSV, say.Encoding, say.Header, say.Decimal, say.DateOrder)
	words = reads(text.OpenWords, say.Encoding)
	vecs  = reads(arrays.OpenVecs)
	bin   = reads(arrays.OpenBin)

	formats = map[string]format{
		"csv": csv, "tsv": csv, "glove": words, "word2vec": words,
		"fvecs": vecs, "ivecs": vecs, "bvecs": vecs,
		"fbin": bin, "ibin": bin, "f16bin": bin, "u8bin": bin, "i8bin": bin,

		"arrow":        reads(columnar.OpenArrow),
		"faiss":        reads(arrays.OpenFAISS),
		"hdf5":         reads(arrays.OpenHDF5, say.Dataset),
		"jsonl":        reads(jsonrows.Open, say.Encoding, say.DateOrder, say.Orient),
		"mtx":          reads(text.OpenMarket, say.Encoding),
		"npy":          reads(arrays.OpenNpy),
		"npz":          reads(arrays.OpenNpz, say.Dataset),
		"parquet":      reads(columnar.OpenParquet),
		"safetensors":  reads(arrays.OpenSafetensors, say.Dataset),
		"svmlight":     reads(text.OpenSVMLight, say.Encoding, say.IndexBase),
		"word2vec-bin": reads(text.OpenBinaryWords, say.Encoding),
	}
)

// Formats lists the values of Options.Format.
func Formats() []string { return slices.Sorted(maps.Keys(formats)) }

var magics = []struct{ prefix, format string }{
	{"\x89HDF\r\n\x1a\n", "hdf5"},
	{arrays.NpyMagic, "npy"},
	{"PK\x03\x04", "npz"},
	{"PK\x05\x06", "npz"},
	{"PAR1\x15", "parquet"},
	{columnar.ArrowMagic, "arrow"},
	{"\xff\xff\xff\xff", "arrow"},
}

func (p *part) openFormat() (*input.Content, error) {
	in := p.file
	head, err := in.Head()
	if err != nil {
		return nil, err
	}
	if len(head) == 0 {
		return nil, input.Empty("it is empty")
	}
	if in.Info.Format = p.opt.Format; in.Info.Format == "" {
		if in.Info.Format, err = p.detect(head); err != nil {
			return nil, err
		}
	}
	return formats[in.Info.Format].open(in)
}

// detect tells the format from the content. The name only settles what the content cannot.
func (p *part) detect(head []byte) (string, error) {
	in, named := p.file, shards.Extension(p.path)
	for _, magic := range magics {
		if bytes.HasPrefix(head, []byte(magic.prefix)) {
			return magic.format, nil
		}
	}
	switch {
	case arrays.IsHDF5(in, head):
		return "hdf5", nil
	case arrays.IsFAISS(head):
		return "faiss", nil
	case arrays.IsSafetensors(head):
		return "safetensors", nil
	}
	if format := arrays.RawByContent(named, head, in.Size); format != "" {
		return p.announce(format, named)
	}
	if err := foreignContent(head); err != nil {
		return "", err
	}
	if text.IsBinaryWords(head) {
		return "word2vec-bin", nil
	}
	if input.IsText(head) {
		t, err := in.Text()
		if err != nil {
			return "", err
		}
		if jsonrows.Detect(t) {
			return "jsonl", nil
		}
		return text.Detect(t), nil
	}
	if format := arrays.BrokenVecs(head); format != "" {
		return format, nil
	}
	if arrays.IsRaw(named) {
		return named, nil // its reader will say what is wrong
	}
	if in.Size < 0 && arrays.MayBeBin(head) { // only its size tells what a nameless big-ann stream holds
		if err := in.Spool(); err != nil {
			return "", err
		}
		head, err := in.Head()
		if err != nil {
			return "", err
		}
		return p.detect(head)
	}
	if advice, ok := foreignNames[named]; ok {
		return "", errors.New(advice)
	}
	return "", fmt.Errorf("its format is unknown, or it is cut short (%d bytes start with %s); %v names one",
		max(in.Size, int64(len(head))), say.Quote(head[:min(len(head), 8)]), say.Format)
}

// announce says so when a file without a magic number is not what its name claims.
func (p *part) announce(format, named string) (string, error) {
	if format == named {
		return format, nil
	}
	if format == "u8bin" {
		return "", fmt.Errorf("it has the layout of u8bin or i8bin, "+
			"and neither its name nor its bytes tell which; "+
			"choose with %v", say.Format)
	}
	if _, ok := formats[named]; ok {
		p.noticef("named .%s, but its content is %s; reading it as that", named, format)
	}
	return format, nil
}
