package loader

import "errors"

// Share keeps only the i-th of n runs of the input's files, counting from 0, so that n readers can
// read one input between them. Call it before [Reader.Next], and again after starting anew.
// But for its Files, Info still describes the whole input, on which all n agree. Rows without ids
// are numbered from the start of the run.
func (r *Reader) Share(i, n int) error {
	if i < 0 || i >= n || r.pos > 0 {
		return errors.New("a share must be one of 0 to n-1, and be taken before any row is read")
	}
	var err error
	from, to := i*len(r.parts)/n, (i+1)*len(r.parts)/n
	for j, p := range r.parts {
		if j < from || j >= to {
			err = errors.Join(err, p.close())
		}
	}
	r.parts, r.info.Files = r.parts[from:to], r.info.Files[from:to]
	return err
}

// Position returns how many rows have been read, those that were dropped included.
func (r *Reader) Position() int64 { return r.pos }
