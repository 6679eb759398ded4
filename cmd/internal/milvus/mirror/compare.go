package mirror

import (
	"context"
	"iter"
	"time"

	"github.com/rankseek/rankseek/ann"
	"github.com/rankseek/rankseek/cmd/internal/milvus/remote"
	"github.com/rankseek/rankseek/internal/milvusconn"
)

// rereadKeys is how many differing keys go to the reader at a time. Each round waits for a tick of Milvus's clock, and
// writers who need the next round wait for this one.
const rereadKeys = 16_000

// A comparison is what one pass of the keeper has to read.
type comparison struct {
	source remote.Source
	at     milvusconn.Timestamp
	scope  []string
	parts  map[string]*part
	depths map[string]depth
	strays bool // look for rows from outside the scope
}

// compare finds the keys on which the index and Milvus differ, and has them read back. Searches and writes go on
// meanwhile: a key that differs only because it has just been written costs one more reading.
func (m *Mirror) compare(ctx context.Context, plan comparison) (total remote.Census, err error) {
	began := time.Now()
	snapshot, err := m.snapshot()
	if err != nil {
		return total, err
	}
	defer snapshot.Close()
	var differing []ann.ID
	changed, compared := 0, plan.strays
	differs := func(id ann.ID) (err error) {
		changed++
		if differing = append(differing, id); len(differing) >= rereadKeys {
			err, differing = m.Reread(ctx, differing), nil
		}
		return err
	}
	for _, name := range plan.scope {
		if plan.depths[name] == layoutOnly {
			continue
		}
		census, err := m.comparePartition(ctx, snapshot, plan, name, differs)
		if err != nil {
			return total, err
		}
		total.Add(census)
		compared = true
	}
	if plan.strays && plan.scope[0] != "" {
		outside, err := inPartitions("not in", plan.scope)
		if err != nil {
			return total, err
		}
		for id, err := range snapshot.IDs(ctx, ann.Listing{Filter: outside}) {
			if err == nil {
				err = differs(id)
			}
			if err != nil {
				return total, err
			}
		}
	}
	if !compared {
		return total, nil
	}
	// The index holds one copy of a repeated key, and so cannot show that the others have gone.
	m.mu.Lock()
	differing = append(differing, m.irregularKeys()...)
	m.mu.Unlock()
	if err = m.Reread(ctx, differing); err == nil && changed > 0 {
		m.logger.Info("reconciled", "differing", changed, "took", time.Since(began).Round(time.Millisecond))
	}
	return total, err
}

// comparePartition walks both sides in ascending order, and so holds one page at a time.
func (m *Mirror) comparePartition(ctx context.Context, snapshot *ann.Snapshot, plan comparison, name string, differs func(ann.ID) error) (remote.Census, error) {
	scan := remote.Scan{Source: plan.source, Rows: remote.Within(name), At: plan.at, Repeats: &remote.RepeatFinder{}}
	var listing ann.Listing
	if scan.KeysOnly = plan.depths[name] == everyKey; scan.KeysOnly {
		listing = ann.Listing{Attributes: []string{}, OmitVectors: true}
	}
	if name != "" {
		var err error
		if listing.Filter, err = inPartitions("in", []string{name}); err != nil {
			return remote.Census{}, err
		}
	}
	next, stop := iter.Pull2(snapshot.List(ctx, listing))
	defer stop()

	ours, readErr, more := next()
	// skipWhile passes the rows that only the mirror has.
	skipWhile := func(before func() bool) error {
		for ; more && readErr == nil && before(); ours, readErr, more = next() {
			if err := differs(ours.ID); err != nil {
				return err
			}
		}
		return readErr
	}
	census, err := m.conn.Scan(ctx, scan, func(page []remote.Row) error {
		for _, theirs := range page {
			if err := skipWhile(func() bool { return ours.ID.Compare(theirs.ID) < 0 }); err != nil {
				return err
			}
			shared := more && ours.ID == theirs.ID
			same := shared && !theirs.Irregular
			if same && !scan.KeysOnly {
				theirs.Place(name)
				same = sameRow(ours, theirs.Record)
			}
			if shared {
				ours, readErr, more = next()
			}
			if same {
				continue
			}
			if err := differs(theirs.ID); err != nil {
				return err
			}
		}
		return nil
	})
	if err != nil {
		return census, err
	}
	return census, skipWhile(func() bool { return true })
}

func (m *Mirror) snapshot() (*ann.Snapshot, error) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.index == nil {
		return nil, ann.ErrClosed
	}
	return m.index.Snapshot()
}
