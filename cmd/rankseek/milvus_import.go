package main

import (
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/rankseek/rankseek/ann"
	"github.com/rankseek/rankseek/cmd/internal/milvus/mirror"
	"github.com/rankseek/rankseek/cmd/internal/milvus/remote"
	"github.com/rankseek/rankseek/lift"
)

type milvusImportFlags struct {
	milvusFlags
	collection, field, metric, output string
	partitions, attributes            []string
	options                           ann.Options
}

func newMilvusImportCommand() *cobra.Command {
	var f milvusImportFlags
	cmd := &cobra.Command{
		Use:   "import --uri URI --collection C -o INDEX",
		Short: "Build an index from a Milvus collection",
		Long: "Read every row of a loaded collection, check the total against the server's count, and build an index\n" +
			"whose ids are the collection's keys, whose attributes are its scalar fields and each row's _partition,\n" +
			"and whose metric is that of the collection's own index.",
		Example: "  rankseek milvus import --uri http://127.0.0.1:19530 --collection words -o words\n" +
			"  MILVUS_TOKEN=reader:secret rankseek milvus import --uri https://milvus.example.com/shop \\\n" +
			"      --collection items --field image --partition spring,summer -o items",
		Args: needArgs(),
		RunE: func(cmd *cobra.Command, _ []string) error { return milvusImport(cmd, &f) },
	}
	f.registerRequired(cmd)
	flags := cmd.Flags()
	flags.StringVar(&f.collection, "collection", "", "the collection, or an alias of it")
	flags.StringVar(&f.field, "field", "", "the vector field, if there are several")
	flags.StringSliceVar(&f.partitions, "partition", nil, "read only these partitions")
	flags.StringSliceVar(&f.attributes, "attributes", nil, "scalar fields to store, as names or patterns; '' for none (default: all that can be)")
	flags.StringVar(&f.metric, "metric", "", "l2, cosine or ip, in place of the metric of the collection's index")
	flags.StringVarP(&f.output, "output", "o", "", "the index `directory` to create")
	flags.BoolVar(&f.options.Overwrite, "force", false, "replace an index that is already there")
	flags.IntVar(&f.options.Threads, "threads", 0, "threads of the build (default: every core)")
	flags.DurationVar(&f.Patience, "retry-for", time.Minute, "how long to wait for a server that drops the connection")
	return cmd
}

func milvusImport(cmd *cobra.Command, f *milvusImportFlags) error {
	config, err := f.config()
	if err != nil {
		return err
	}
	if f.collection == "" || f.output == "" {
		return usagef("import needs --collection and -o")
	}
	if f.options.Threads < 0 || f.Patience < 0 {
		return usagef("--threads and --retry-for cannot be negative")
	}
	var metric ann.Metric
	if f.metric != "" {
		if metric, err = lift.ParseMetric(f.metric); err != nil || metric == ann.Linear {
			return usagef("--metric must be l2, cosine or ip, not %q", f.metric)
		}
	}
	conn, err := remote.Dial(config)
	if err != nil {
		return err
	}
	defer conn.Close()

	ctx := cmd.Context()
	collection, err := conn.Describe(ctx, f.collection)
	if err != nil {
		return err
	}
	source, err := conn.Source(ctx, collection, f.field, metric)
	if errors.Is(err, remote.ErrChooseField) {
		return fmt.Errorf("%w\nName one with --field", err)
	} else if err != nil {
		return err
	}
	if cmd.Flags().Changed("attributes") {
		err = source.Choose(append([]string{}, f.attributes...)) // nil would be all
	} else if err = source.Choose(nil); err == nil {
		err = conn.DropUnloaded(ctx, &source)
	}
	if err != nil {
		return err
	}
	f.options.Progress = newProgress(cmd)
	census, err := mirror.Import(ctx, conn, source, f.partitions, f.output, f.options)
	if errors.Is(err, ann.ErrExists) && !f.options.Overwrite {
		return fmt.Errorf("%w\nTo replace an index, pass --force", err)
	} else if err != nil {
		return err
	}

	if census.Before != census.After {
		notef(cmd, "warning: the collection went from %d to %d rows during the import; rows written meanwhile may be left out", census.Before, census.After)
	}
	if census.Repeated > 0 {
		notef(cmd, "warning: %d rows repeat a key; the index holds one row for each key", census.Repeated)
	}
	if census.Unheld > 0 {
		notef(cmd, "warning: %d values are not finite, or otherwise beyond an attribute, and are stored as null", census.Unheld)
	}
	if len(census.Unloaded) > 0 {
		notef(cmd, "warning: partitions that are not loaded are left out: %s", strings.Join(census.Unloaded, ", "))
	}
	if census.Null > 0 {
		notef(cmd, "warning: %d rows have no vector and are left out", census.Null)
	}
	endProgress()
	fmt.Fprintf(cmd.OutOrStdout(), "imported %d rows of %s.%s (%d dimensions, %v) into %s\n",
		census.Keys-census.Null, source.Name, source.Field.Name, source.Field.Dim, source.Metric, f.output)
	return nil
}
