package server

import (
	"errors"
	"fmt"
	"net/http"
	"path/filepath"

	"github.com/rankseek/rankseek/ann"
	"github.com/rankseek/rankseek/cmd/internal/operation"
)

func compact(x *exchange) (any, error) {
	if err := x.index.index.Compact(x.r.Context()); err != nil {
		return nil, err
	}
	return x.index.info(), nil
}

// settle waits for the merges that are due.
func settle(x *exchange) (any, error) {
	if err := x.index.index.Settle(x.r.Context()); err != nil {
		return nil, err
	}
	return x.index.info(), nil
}

// reload serves whatever is at the index's path now. A writer never does so unasked: the writes
// that it acknowledged while the new index was being built are not in it, and only the operator
// knows whether they should be.
func reload(x *exchange) (any, error) {
	if err := x.index.index.Reopen(); err != nil {
		return nil, fmt.Errorf("the rows that were served still are: %w", err)
	}
	answer := x.index.info()
	x.server.log.Info("reloaded", "index", x.index.name, "rows", answer.Rows)
	return answer, nil
}

var backupFields = []field{
	{name: "name", kind: textKind, required: true,
		doc: "Of the copy, in the directory that the server has for backups."},
	{name: "force", kind: boolKind, doc: "Replace an earlier backup of that name."},
	snapshotField,
}

type backupAnswer struct {
	Name     string `json:"name"`
	Total    int    `json:"total" doc:"The rows in the copy."`
	Snapshot string `json:"snapshot" doc:"The state that was copied."`
}

func backup(x *exchange) (any, error) {
	config := &x.server.config
	if config.BackupIn == "" && !config.Private {
		return nil, failf(http.StatusForbidden,
			"this server makes no backups: start it with --allow-backup DIR")
	}
	args, err := x.readFields(backupFields)
	if err != nil {
		return nil, err
	}
	name := args["name"].(string)
	dir := name
	if config.BackupIn != "" {
		// Each index has a directory of its own, so whoever may use one cannot replace the backups
		// of another.
		dir, err = filepath.Join(config.BackupIn, x.index.name, name), checkName(name)
	} else if !filepath.IsAbs(name) {
		err = badf(`on a private server, "name" is an absolute path`)
	}
	if err != nil {
		return nil, err
	}
	if err := x.open(operation.Get[string](args, "snapshot")); err != nil {
		return nil, err
	}
	if !x.index.backingUp.TryLock() {
		return nil, failf(http.StatusTooManyRequests,
			"another backup of this index is running: try again shortly")
	}
	defer x.index.backingUp.Unlock()
	err = x.pin.Backup(x.r.Context(), dir, ann.BackupOptions{Overwrite: operation.Get[bool](args, "force")})
	if errors.Is(err, ann.ErrExists) && !operation.Get[bool](args, "force") {
		return nil, fmt.Errorf(`%w: %q is taken, and "force" replaces an earlier backup`, ann.ErrExists, name)
	} else if err != nil {
		return nil, err
	}
	x.server.log.Info("backed up", "index", x.index.name, "to", dir)
	return backupAnswer{Name: name, Total: x.pin.Len(), Snapshot: x.pin.token}, nil
}
