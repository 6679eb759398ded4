package faultfs

import (
	"maps"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
)

// entries are names in a directory. A nil inode is a name that has been removed.
type entries map[string]*inode

// A directory is its durable names, and the changes since they were synced.
type directory struct {
	current entries // as programs see them
	durable entries
	pending []entries // each is atomic
}

func newDirectory() *directory { return &directory{current: entries{}, durable: entries{}} }

func (d *directory) change(change entries) {
	maps.Copy(d.current, change)
	d.pending = append(d.pending, change)
}

func (d *directory) sync() {
	maps.DeleteFunc(d.current, func(_ string, node *inode) bool { return node == nil })
	d.durable, d.pending = maps.Clone(d.current), nil
}

// after returns the names with some of the pending changes.
func (d *directory) after(random *rand.Rand) entries {
	names := maps.Clone(d.durable)
	for _, change := range d.pending {
		if random.IntN(2) == 0 {
			maps.Copy(names, change)
		}
	}
	return names
}

// readInode returns what is at a path, all of it durable.
func readInode(path string) (*inode, error) {
	info, err := os.Stat(path)
	if err != nil {
		return nil, err
	}
	if !info.IsDir() {
		data, err := os.ReadFile(path)
		return &inode{durable: data}, err
	}
	list, err := os.ReadDir(path)
	dir := newDirectory()
	for i := 0; i < len(list) && err == nil; i++ {
		name := list[i].Name()
		dir.current[name], err = readInode(filepath.Join(path, name))
	}
	dir.sync()
	return &inode{dir: dir}, err
}

// walk goes from the top to a path through the names that each directory has in some view.
// It returns nil if the path is not there, or is outside the account.
func (d *disk) walk(path string, view func(*directory) entries) *inode {
	relative, err := filepath.Rel(d.top, path)
	if err != nil {
		return nil
	}
	node := d.root
	for name := range strings.SplitSeq(relative, string(filepath.Separator)) {
		if node == nil || node.dir == nil {
			return nil
		}
		if name != "." {
			node = view(node.dir)[name]
		}
	}
	return node
}

func (d *disk) find(path string) *inode {
	return d.walk(path, func(dir *directory) entries { return dir.current })
}

// directory returns the directory at a path, or a throwaway one if it is outside the account.
func (d *disk) directory(path string) *directory {
	if node := d.find(path); node != nil && node.dir != nil {
		return node.dir
	}
	return newDirectory()
}

func (d *disk) parent(path string) *directory { return d.directory(filepath.Dir(path)) }

func (d *disk) link(path string, node *inode) {
	d.parent(path).change(entries{filepath.Base(path): node})
}

func (d *disk) crash() map[string][]byte {
	files := map[string][]byte{}
	survivors := func(dir *directory) entries { return dir.after(d.random) }
	node := d.walk(d.watched, survivors)
	if node == nil {
		return files
	}
	names := survivors(node.dir)
	for _, name := range slices.Sorted(maps.Keys(names)) {
		if node := names[name]; node != nil && node.dir == nil {
			files[name] = node.after(d.random)
		}
	}
	return files
}
