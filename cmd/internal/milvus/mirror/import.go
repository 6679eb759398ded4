package mirror

import (
	"context"
	"strconv"
	"strings"

	"github.com/rankseek/rankseek/ann"
	"github.com/rankseek/rankseek/cmd/internal/milvus/remote"
)

// Import builds an index in dir from the given partitions of a source, or from all of it. It sets the options that
// the source decides. Nothing is left behind if it fails.
func Import(ctx context.Context, conn *remote.Conn, source remote.Source, partitions []string, dir string, opt ann.Options) (remote.Tally, error) {
	at, err := conn.Now(ctx)
	if err != nil {
		return remote.Tally{}, err
	}
	opt.Metric, opt.Dim, opt.StringIDs = source.Metric, source.Field.Dim, source.Key.IsString
	opt.Labels = labels(conn, source, partitions)
	builder, err := ann.NewBuilder(dir, opt)
	if err != nil {
		return remote.Tally{}, err
	}
	defer builder.Abort() //nolint:errcheck // the first error is the one to report
	scan := remote.Scan{Source: source, Rows: remote.Selection{Partitions: partitions}, At: at}
	if opt.Progress != nil {
		scan.Progress = func(done, total int64) { opt.Progress("reading "+source.Name, done, total) }
	}
	tally, err := conn.Scan(ctx, scan, func(page []ann.Record) error {
		for _, record := range page {
			if err := builder.Add(record); err != nil {
				return err
			}
		}
		return nil
	})
	if err != nil {
		return tally, err
	}
	return tally, builder.Commit(ctx)
}

const collectionLabel = "milvus.collection"

// labels records where an index came from. An index with other labels cannot be brought up to date, only rebuilt.
func labels(conn *remote.Conn, source remote.Source, partitions []string) map[string]string {
	labels := map[string]string{
		"milvus.database": conn.Database(),
		collectionLabel:   source.Name,
		"milvus.id":       strconv.FormatInt(source.ID, 10),
		"milvus.field":    source.Field.Name,
	}
	if len(partitions) > 0 {
		labels["milvus.partitions"] = strings.Join(partitions, ",")
	}
	return labels
}
