package lsm

import (
	"errors"
	"fmt"
	"io/fs"
	"path/filepath"
	"runtime"

	"github.com/rankseek/rankseek/internal/storage/manifest"
	"github.com/rankseek/rankseek/internal/storage/store"
	"github.com/rankseek/rankseek/internal/storage/vfs"
)

// A site is the locked directory in which a build or a backup makes a whole new index. Until its
// commit there is no new index, and an old one is untouched.
type site struct {
	files     vfs.FS
	target    string
	overwrite bool

	dir      *manifest.Dir
	aside    bool // dir is beside the target, and will be renamed to it
	replaces bool // dir holds an older index
}

// claimSite takes a directory that is missing or empty, or holds an index if overwrite is set.
func claimSite(files vfs.FS, target string, overwrite bool) (*site, error) {
	if target == "" {
		return nil, invalidf("an index needs the name of a directory")
	}
	s := &site{files: files, target: filepath.Clean(target), overwrite: overwrite}
	path, err := s.prepare()
	if err != nil {
		return nil, err
	}
	if s.dir, err = manifest.Lock(files, path); err != nil {
		if s.aside && !errors.Is(err, vfs.ErrLocked) {
			_ = files.Remove(path) // only if it is empty
		}
		return nil, err
	}
	var old *manifest.Manifest
	if s.aside {
		s.dir.Clear()
	} else if old, err = s.inspect(); err != nil { // again, now that no other writer can change it
		return nil, errors.Join(err, s.dir.Unlock())
	}
	if old != nil {
		s.dir.Continue(old)
	} else if !s.replaces {
		if err := s.dir.Restart(); err != nil {
			return nil, errors.Join(err, s.leave(err))
		}
	}
	return s, nil
}

// prepare returns the directory to work in.
func (s *site) prepare() (path string, err error) {
	if _, err = s.files.Lstat(s.target); err == nil {
		_, err = s.inspect()
		return s.target, err
	} else if !errors.Is(err, fs.ErrNotExist) {
		return "", err
	}
	// The name is fixed, so that the next build clears away what a killed one left.
	parent := filepath.Dir(s.target)
	s.aside, path = true, filepath.Join(parent, "."+filepath.Base(s.target)+manifest.ScratchSuffix)
	if err = vfs.MkdirAll(s.files, parent); err == nil {
		err = s.files.Mkdir(path)
	}
	if err != nil && !errors.Is(err, fs.ErrExist) {
		return "", fmt.Errorf("cannot create %s: %w", s.target, err)
	}
	return path, nil
}

// inspect decides whether a target that exists may be used, and returns its manifest if it has a
// readable one.
func (s *site) inspect() (*manifest.Manifest, error) {
	refuse := func(what string) error {
		return Errorf(ErrExists, "%s exists and is not %s, so it is left alone: choose another output", s.target, what)
	}
	switch info, err := s.files.Stat(s.target); {
	case err != nil && !vfs.Missing(err):
		return nil, err
	case err != nil || !info.IsDir(): // a link that leads nowhere exists too
		return nil, refuse("a directory")
	}
	vacant, err := manifest.Vacant(s.files, s.target)
	if s.replaces = !vacant; err != nil || vacant {
		return nil, err
	}
	old, _, err := manifest.Load(s.files, s.target)
	switch {
	case errors.Is(err, manifest.ErrForeign):
		return nil, refuse("a rankseek index")
	case err != nil && !errors.Is(err, store.ErrDamaged) && !errors.Is(err, manifest.ErrNewer):
		return nil, err
	case !s.overwrite:
		return nil, Errorf(ErrExists, "%s already holds an index", s.target)
	}
	return old, nil
}

// commit puts the index in place, atomically and durably. made is all that it has reserved.
func (s *site) commit(m *manifest.Manifest, made *reservation) error {
	if _, err := s.dir.Commit(m); err != nil {
		return err
	}
	made.end(nil)
	s.dir.Sweep(m)
	if s.aside {
		return s.rename()
	}
	if s.replaces {
		return nil
	}
	// Whoever made the empty directory may not have synced its name.
	target, err := filepath.Abs(s.target)
	if err == nil {
		err = s.files.SyncDir(filepath.Dir(target))
	}
	if errors.Is(err, fs.ErrPermission) { // then the directory was not made by this user
		return nil
	}
	return err
}

func (s *site) rename() error {
	err := s.dir.Check()
	if err == nil && runtime.GOOS == "windows" { // which cannot rename a directory while a file in it is open
		err = s.dir.Unlock()
	}
	if err == nil {
		err = s.files.Rename(s.dir.Path, s.target)
	}
	if errors.Is(err, fs.ErrExist) {
		return Errorf(ErrExists, "%s appeared meanwhile, and is left alone", s.target)
	} else if err != nil {
		return err
	}
	return s.files.SyncDir(filepath.Dir(s.target))
}

// leave releases the directory, and clears up if the work failed.
func (s *site) leave(failure error) error {
	if failure != nil && !s.replaces {
		s.dir.Clear()
	}
	err := s.dir.Unlock()
	if failure != nil && s.aside {
		_ = s.files.Remove(s.dir.Join(vfs.LockName))
		_ = s.files.Remove(s.dir.Path) // only if it is empty; or else the next build clears it
	}
	return err
}
