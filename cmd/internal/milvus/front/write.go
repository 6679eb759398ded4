package front

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/milvus-io/milvus-proto/go-api/v2/milvuspb"
	"github.com/milvus-io/milvus-proto/go-api/v2/schemapb"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/encoding/protowire"

	"github.com/rankseek/rankseek/ann"
	"github.com/rankseek/rankseek/cmd/internal/milvus/mirror"
	"github.com/rankseek/rankseek/cmd/internal/milvus/remote"
	"github.com/rankseek/rankseek/internal/milvusconn"
)

// Field numbers. Every request that changes a collection has its database and its name in the same places.
const (
	databaseField   = 2
	collectionField = 3
	newNameField    = 4 // RenameCollectionRequest
	columnsField    = 5 // InsertRequest, UpsertRequest
	deleteTemplates = 8 // DeleteRequest
)

// writeTimeout bounds a write whose caller may have left: the front still has to learn how it ended.
const writeTimeout = 10 * time.Minute

// write forwards an insert, upsert or delete, and tells the mirrors which keys to read back.
func (f *Front) write(ctx context.Context, c *call) ([]byte, error) {
	fields := remote.Fields(c.body)
	name := text(fields, collectionField)
	if !f.inDatabase(c, text(fields, databaseField)) {
		return f.forward(ctx, c)
	}
	collection, err := f.conn.Describe(ctx, name)
	if errors.Is(err, milvusconn.ErrUnavailable) {
		return nil, unavailable(err)
	}
	described := err == nil
	mirrors := f.following(name, collection.Name)
	if len(mirrors) == 0 {
		return f.forward(ctx, c)
	}

	var ids []ann.ID
	var matching *remote.Selection
	if c.method == "Delete" {
		ids, matching = deletion(c.body, collection.Key)
	} else {
		ids = keyColumn(fields[columnsField], collection.Key)
	}
	// A stranger must not be able to hold up other writers while the front looks for keys.
	if matching != nil && f.signIn(ctx, c.md) != nil {
		matching, described = nil, false
	}
	// Until the outcome is known, assume the worst.
	complete := false
	for _, m := range mirrors {
		write := m.BeginWrite(matching != nil)
		defer func() { write.End(ids, complete) }()
	}
	known := described
	if matching != nil {
		ids, err = f.matching(ctx, collection, *matching)
		known = known && err == nil
	}
	if err := ctx.Err(); err != nil {
		ids, complete = nil, true
		return nil, status.FromContextError(err).Err()
	}

	detached, cancel := context.WithTimeout(context.WithoutCancel(ctx), writeTimeout)
	defer cancel()
	response, err := f.forward(detached, c)
	var result milvuspb.MutationResult
	switch code := status.Code(err); {
	case code == codes.Unauthenticated, code == codes.PermissionDenied:
		ids, complete = nil, true
	case err != nil || remote.Unmarshal(response, &result) != nil:
		// It may have happened all the same, and generated keys are then unknown.
		complete = known && (c.method == "Delete" || len(ids) > 0)
	default:
		ids = append(ids, remote.IDs(result.GetIDs())...)
		// A delete that both the query and Milvus refuse is a mistake in its expression.
		complete = known || milvusconn.Check(result.GetStatus()) != nil
	}
	return response, err
}

// deletion returns the keys that a delete lists, or else the selection that Milvus must be asked about.
func deletion(body []byte, key remote.Key) ([]ann.ID, *remote.Selection) {
	var request milvuspb.DeleteRequest
	if remote.Unmarshal(body, &request) != nil || request.GetExpr() == "" {
		return nil, nil // Milvus refuses it
	}
	if ids, negated, ok := key.ParseList(request.GetExpr()); ok && !negated {
		return ids, nil
	}
	rows := &remote.Selection{Expr: request.GetExpr(), Templates: remote.Fields(request.XXX_unrecognized)[deleteTemplates]}
	if partition := request.GetPartitionName(); partition != "" {
		rows.Partitions = []string{partition}
	}
	return nil, rows
}

func (f *Front) matching(ctx context.Context, collection remote.Collection, rows remote.Selection) ([]ann.ID, error) {
	now, err := f.conn.Now(ctx)
	if err != nil {
		return nil, err
	}
	return f.conn.Keys(ctx, collection, now, rows)
}

// keyColumn decodes the keys of an insert and leaves its other columns alone.
func keyColumn(columns [][]byte, key remote.Key) []ann.ID {
	const nameField = 2 // FieldData
	i := slices.IndexFunc(columns, func(column []byte) bool { return text(remote.Fields(column), nameField) == key.Name })
	var column schemapb.FieldData
	if i < 0 || remote.Unmarshal(columns[i], &column) != nil {
		return nil
	}
	return key.Column([]*schemapb.FieldData{&column})
}

func text(fields map[protowire.Number][][]byte, number protowire.Number) string {
	if values := fields[number]; len(values) > 0 {
		return string(values[len(values)-1])
	}
	return ""
}

// schemaChanges says what a mirror must do after each call that changes its collection other than row by row.
var schemaChanges = map[string]func(*mirror.Mirror){
	"CreateCollection":   (*mirror.Mirror).Recheck,
	"DropCollection":     (*mirror.Mirror).Invalidate,
	"RenameCollection":   (*mirror.Mirror).Invalidate,
	"TruncateCollection": (*mirror.Mirror).Invalidate,
	"DropPartition":      (*mirror.Mirror).Invalidate,
	"LoadPartitions":     (*mirror.Mirror).LoadedPart,
	"ReleasePartitions":  (*mirror.Mirror).LoadedPart,
	"CreateIndex":        (*mirror.Mirror).Recheck,
	"LoadCollection":     (*mirror.Mirror).LoadedAll,
}

func (f *Front) changeSchema(ctx context.Context, c *call) ([]byte, error) {
	fields := remote.Fields(c.body)
	if !f.inDatabase(c, text(fields, databaseField)) {
		return f.forward(ctx, c)
	}
	names := []string{text(fields, collectionField)}
	if collection, err := f.conn.Describe(ctx, names[0]); err == nil {
		names = append(names, collection.Name)
	}
	if c.method == "RenameCollection" {
		names = append(names, text(fields, newNameField))
	}
	response, err := f.forward(ctx, c)
	if code := status.Code(err); code == codes.Unauthenticated || code == codes.PermissionDenied {
		return nil, err
	}
	for _, m := range f.following(names...) {
		schemaChanges[c.method](m)
	}
	return response, err
}
