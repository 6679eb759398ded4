package loader

import (
	"errors"
	"fmt"
	"strings"

	"github.com/rankseek/rankseek/loader/internal/hdf5"
)

type hdf5File struct {
	in   *input
	file *hdf5.File
}

var hdf5Kinds = map[hdf5.Class]byte{hdf5.Int: 'i', hdf5.Uint: 'u', hdf5.Float: 'f', hdf5.String: 'S', hdf5.VarString: 'S'}

func openHDF5(in *input) (source, error) {
	if err := in.spool(); err != nil {
		return nil, err
	}
	file, err := hdf5.Open(in.file, in.size)
	if err != nil {
		return nil, err
	}
	metric, err := file.Attribute("distance")
	if err != nil {
		in.noticef("taking no metric from the file: %v", err)
	}
	in.info.Metric = strings.ToLower(strings.TrimSpace(metric))
	if in.info.Metric == "hamming" || in.info.Metric == "jaccard" {
		return nil, fmt.Errorf("it is a %s data set; rankseek ranks by l2, cosine, ip and linear only", in.info.Metric)
	}
	return in.openContainer(hdf5File{in, file})
}

func (h hdf5File) names() ([]string, error) { return h.file.Datasets() }

func (h hdf5File) array(name string) (*array, error) {
	d, err := h.file.Dataset(name)
	if errors.Is(err, hdf5.ErrNotFound) {
		return nil, errNoArray
	}
	if err != nil {
		return nil, err
	}
	a := &array{element: element{hdf5Kinds[d.Type.Class], d.Type.Size, d.Type.BigEndian}, shape: d.Shape, r: d.Reader()}
	a.text = func(value []byte) (string, error) { return h.file.Text(d.Type, value) }
	a.matrix = func() (*matrix, error) { return h.in.newMatrix(a.r, a.element, a.shape, 0) }
	return a, nil
}
