package ann

import "context"

// Compact rewrites the index as one segment, or as few as its memory budget allows, with no deleted rows and no log,
// in the newest format. Queries and writes go on meanwhile. It needs free disk space for the new segment and one more
// copy of its rows.
func (ix *Index) Compact(ctx context.Context) error { return ix.CompactWithProgress(ctx, nil) }

// CompactWithProgress is Compact, with a function like that of [Options] to hear how far it has come.
func (ix *Index) CompactWithProgress(ctx context.Context, progress func(stage string, done, total int64)) error {
	return translate(ix.storage.Compact(ctx, progress))
}

// Settle waits until no background merge is running or due, and returns the error of one that failed. A program that
// writes and then exits should call it, since Close abandons a long merge.
func (ix *Index) Settle(ctx context.Context) error { return translate(ix.storage.Settle(ctx)) }
