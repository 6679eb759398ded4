package ann

import (
	"context"

	"github.com/rankseek/rankseek/internal/storage/lsm"
)

// BackupOptions are the options of [Index.Backup].
type BackupOptions struct {
	// Overwrite lets the copy replace an index. It never replaces anything else.
	Overwrite bool
	// Progress, if set, hears how many bytes have been copied.
	Progress func(stage string, done, total int64)

	tuning tuning
}

// Backup copies the rows of one moment, those that a query would now see, into a new index in dir,
// of the same format version. It takes no lock on its source, so this process or another may write
// meanwhile. It checks every byte that it copies, and the copy appears whole and durable, or not at
// all. To restore an index, open the copy and back that up onto the index, with Overwrite.
func (r *reader) Backup(ctx context.Context, dir string, opt BackupOptions) error {
	s, err := r.acquire()
	if err != nil {
		return err
	}
	defer s.Release()
	return translate(s.Backup(ctx, dir, opt.Overwrite, opt.Progress, opt.tuning))
}

// A LogRepair says what [RepairLog] did.
type LogRepair struct {
	Repaired     bool   `json:"repaired"`           // false if the log was sound, or the index had none
	KeptRecords  int    `json:"kept_records"`       // each is one write, or several that shared a sync
	DroppedBytes int64  `json:"dropped_bytes"`      // as far as is known: 0 for a file that is missing
	SavedAs      string `json:"saved_as,omitempty"` // the path of a copy of the damaged file
}

// RepairLog lets an index whose log is damaged ([ErrLogDamaged]) open again. It keeps the writes
// before the damage, and gives up the rest although they were acknowledged, so make those again:
// rows that they deleted or replaced may be back, or may have been merged away.
// It needs the writer's lock, and repairs no other file.
func RepairLog(ctx context.Context, dir string) (LogRepair, error) {
	repair, err := lsm.RepairLog(ctx, dir, tuning{})
	return LogRepair(repair), translate(err)
}
