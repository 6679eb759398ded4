package arrays

import (
	"archive/zip"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/klauspost/compress/flate"

	"github.com/rankseek/rankseek/loader/internal/input"
)

// An npzFile is a zip archive of npy files.
type npzFile struct {
	in      *input.File
	members map[string]*zip.File
}

// OpenNpz opens an npz file of numpy's or SciPy's.
func OpenNpz(in *input.File) (*input.Content, error) {
	if err := in.Spool(); err != nil {
		return nil, err
	}
	archive, err := zip.NewReader(in.At, in.Size)
	if errors.Is(err, zip.ErrFormat) {
		return nil, fmt.Errorf("cut short or damaged: expected a zip directory at the end of the %d bytes "+
			"found", in.Size)
	} else if err != nil && !errors.Is(err, zip.ErrInsecurePath) { // nothing is extracted
		return nil, err
	}
	archive.RegisterDecompressor(zip.Deflate, flate.NewReader)
	z := npzFile{in, map[string]*zip.File{}}
	for _, file := range archive.File {
		switch name, isArray := strings.CutSuffix(file.Name, ".npy"); {
		case isArray:
			z.members[name] = file
		case strings.HasPrefix(name, "xl/workbook."):
			return nil, errors.New("it is an Excel workbook (xlsx); save it as CSV")
		case name == "META-INF/manifest.xml":
			return nil, errors.New("it is an OpenDocument file; save it as CSV")
		case strings.HasSuffix(name, "data.pkl"):
			return nil, errors.New("it is a PyTorch file, whose pickle is never loaded; " +
				"save the tensor with np.save or safetensors")
		}
	}
	if len(z.members) == 0 {
		return nil, errors.New("it is a zip archive with no npy arrays; unpack it first")
	}
	if z.members["format"] != nil && z.members["shape"] != nil && z.members["data"] != nil {
		return z.openSparse()
	}
	return openContainer(in, z)
}

func (z npzFile) names() ([]string, error) { return slices.Sorted(maps.Keys(z.members)), nil }

func (z npzFile) array(name string) (*array, error) {
	file := z.members[strings.TrimSuffix(strings.TrimPrefix(name, "/"), ".npy")]
	if file == nil {
		return nil, errNoArray
	}
	const maxDeflateRatio = 1040
	if file.CompressedSize64 > uint64(z.in.Size) ||
		file.UncompressedSize64 > maxDeflateRatio*(file.CompressedSize64+1) {
		return nil, fmt.Errorf("it claims %d bytes, which an archive of %d cannot hold",
			file.UncompressedSize64, z.in.Size)
	}
	// A member needs no closing: its reader holds only memory.
	r, err := file.Open()
	if err != nil {
		return nil, err
	}
	h, err := readNpyHeader(r)
	if err != nil {
		return nil, err
	}
	return &array{
		element: h.element, shape: h.shape, r: r,
		text:   func(value []byte) (string, error) { return npyText(h.element, value), nil },
		matrix: func() (*matrix, error) { return npyMatrix(z.in, h, r, nil, int64(file.UncompressedSize64)) },
	}, nil
}
