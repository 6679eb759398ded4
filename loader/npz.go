package loader

import (
	"archive/zip"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/klauspost/compress/flate"
)

// An npzFile is a zip archive of npy files.
type npzFile struct {
	in      *input
	members map[string]*zip.File
}

func openNpz(in *input) (source, error) {
	if err := in.spool(); err != nil {
		return nil, err
	}
	archive, err := zip.NewReader(in.file, in.size)
	if errors.Is(err, zip.ErrFormat) {
		return nil, fmt.Errorf("cut short or damaged: expected a zip directory at the end of the %d bytes found", in.size)
	} else if err != nil && !errors.Is(err, zip.ErrInsecurePath) { // nothing is extracted
		return nil, err
	}
	archive.RegisterDecompressor(zip.Deflate, flate.NewReader)
	z := npzFile{in, map[string]*zip.File{}}
	for _, file := range archive.File {
		switch name, isArray := strings.CutSuffix(file.Name, ".npy"); {
		case isArray:
			z.members[name] = file
		case name == "xl/workbook.xml":
			return nil, errors.New("it is an Excel workbook; save it as CSV")
		case strings.HasSuffix(name, "data.pkl"):
			return nil, errors.New("it is a PyTorch file, whose pickle is never loaded; save the tensor with np.save")
		}
	}
	if len(z.members) == 0 {
		return nil, errors.New("it is a zip archive with no npy arrays; unpack it first")
	}
	if z.members["format"] != nil && z.members["shape"] != nil && z.members["data"] != nil {
		return z.openSparse()
	}
	return in.openContainer(z)
}

func (z npzFile) names() ([]string, error) { return slices.Sorted(maps.Keys(z.members)), nil }

func (z npzFile) array(name string) (*array, error) {
	file := z.members[strings.TrimSuffix(strings.TrimPrefix(name, "/"), ".npy")]
	if file == nil {
		return nil, errNoArray
	}
	const maxDeflateRatio = 1040
	if file.CompressedSize64 > uint64(z.in.size) || file.UncompressedSize64 > maxDeflateRatio*(file.CompressedSize64+1) {
		return nil, fmt.Errorf("it claims %d bytes, which an archive of %d cannot hold", file.UncompressedSize64, z.in.size)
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
		text:   func(value []byte) (string, error) { return h.element.text(value), nil },
		matrix: func() (*matrix, error) { return z.in.npyMatrix(h, r, nil, int64(file.UncompressedSize64)) },
	}, nil
}
