package mirror

import (
	"context"
	"slices"
	"strconv"
	"strings"

	"github.com/rankseek/rankseek/ann"
	"github.com/rankseek/rankseek/cmd/internal/milvus/remote"
	"github.com/rankseek/rankseek/internal/milvusconn"
)

// An Imported is what an import found.
type Imported struct {
	remote.Census
	Unloaded []string // partitions that it could not read
}

// Import builds an index in dir from the given partitions of a source, or from all that are loaded. It sets the options
// that the source decides. Nothing is left behind if it fails.
func Import(ctx context.Context, conn *remote.Conn, source remote.Source, partitions []string, dir string, opt ann.Options) (done Imported, err error) {
	opt.Labels = labels(conn, source)
	if len(partitions) > 0 {
		opt.Labels["milvus.partitions"] = strings.Join(partitions, ",")
		partitions = slices.Compact(slices.Sorted(slices.Values(partitions)))
	} else {
		layout, err := conn.Layout(ctx, source.Collection)
		if err != nil {
			return done, err
		}
		for _, partition := range layout.Loaded {
			partitions = append(partitions, partition.Name)
		}
		if done.Unloaded, err = conn.Unloaded(ctx, source.Collection, layout); err != nil {
			return done, err
		}
	}
	if len(partitions) == 0 {
		partitions = []string{""} // Milvus will say that nothing is loaded
	}
	b := build{conn: conn, source: source, partitions: partitions}
	if b.at, err = conn.Now(ctx); err != nil {
		return done, err
	}
	done.Census, err = b.run(ctx, dir, opt)
	return done, err
}

// A build reads partitions into a new index.
type build struct {
	conn       *remote.Conn
	source     remote.Source
	partitions []string
	at         milvusconn.Timestamp
	repeats    *remote.RepeatFinder // may be nil, and irregular is then incomplete
	irregular  []ann.ID
}

func (b *build) run(ctx context.Context, dir string, opt ann.Options) (total remote.Census, err error) {
	opt.Metric, opt.Dim, opt.StringIDs = b.source.Metric, b.source.Field.Dim, b.source.Key.IsString
	opt.Attributes = attributes(b.source, b.partitions[0] != "")
	builder, err := ann.NewBuilder(dir, opt)
	if err != nil {
		return total, err
	}
	defer builder.Abort() //nolint:errcheck // the first error is the one to report
	rows, err := b.conn.Count(ctx, b.source.Name, b.at, remote.Within(b.partitions...))
	if err != nil {
		return total, err
	}
	seen := map[ann.ID]bool{} // the keys of every partition but the last
	for i, name := range b.partitions {
		scan := remote.Scan{Source: b.source, Rows: remote.Within(name), At: b.at, Repeats: b.repeats}
		if opt.Progress != nil {
			scan.Progress = func(done, _ int64) {
				opt.Progress("reading "+b.source.Name, min(total.Keys+total.Repeated+done, rows), rows)
			}
		}
		var again int64
		census, err := b.conn.Scan(ctx, scan, func(page []remote.Row) error {
			for _, row := range page {
				if row.Irregular || seen[row.ID] {
					b.irregular = append(b.irregular, row.ID)
				}
				if seen[row.ID] {
					again++
					continue
				}
				if i < len(b.partitions)-1 {
					seen[row.ID] = true
				}
				row.Place(name)
				if err := builder.Add(row.Record); err != nil {
					return err
				}
			}
			return nil
		})
		if err != nil {
			return total, err
		}
		census.Keys, census.Repeated = census.Keys-again, census.Repeated+again
		total.Add(census)
	}
	return total, builder.Commit(ctx)
}

func attributes(source remote.Source, namedPartitions bool) []ann.Attribute {
	var list []ann.Attribute
	for _, attribute := range source.Attributes {
		list = append(list, attribute.Attribute)
	}
	if namedPartitions {
		list = append(list, ann.Attribute{Name: remote.PartitionAttribute, Type: ann.AttrString})
	}
	return list
}

const collectionLabel = "milvus.collection"

// labels records where an index came from. An index with other labels cannot be brought up to date, only rebuilt.
func labels(conn *remote.Conn, source remote.Source) map[string]string {
	return map[string]string{
		"milvus.database": conn.Database(),
		collectionLabel:   source.Name,
		"milvus.id":       strconv.FormatInt(source.ID, 10),
		"milvus.field":    source.Field.Name,
	}
}
