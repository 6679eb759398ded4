package remote

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/milvus-io/milvus-proto/go-api/v2/commonpb"
	"github.com/milvus-io/milvus-proto/go-api/v2/milvuspb"
	"github.com/milvus-io/milvus-proto/go-api/v2/schemapb"

	"github.com/rankseek/rankseek/ann"
	"github.com/rankseek/rankseek/internal/milvusconn"
)

// A Collection is what the server says about one.
type Collection struct {
	Name       string // its own name, never an alias
	ID         int64  // changes when it is dropped and made again; Milvus Lite leaves it 0
	Key        Key
	Vectors    []Field
	Properties map[string]string
}

// A Field is a vector field.
type Field struct {
	Name string
	Type schemapb.DataType
	Dim  int
}

// A Source is the vector field of a collection that an index is made from.
type Source struct {
	Collection
	Field  Field
	Metric ann.Metric
}

// IsOf reports whether the source is a field of this very collection, and not of an earlier one by its name.
func (s Source) IsOf(collection Collection) bool {
	return collection.Name == s.Name && collection.ID == s.ID && collection.Key == s.Key && slices.Contains(collection.Vectors, s.Field)
}

// Describe looks up a collection by its name or an alias.
func (c *Conn) Describe(ctx context.Context, name string) (Collection, error) {
	var response milvuspb.DescribeCollectionResponse
	err := c.Read(ctx, "DescribeCollection", &milvuspb.DescribeCollectionRequest{CollectionName: name}, &response)
	if errors.Is(err, milvusconn.ErrNoCollection) {
		return Collection{}, fmt.Errorf("%w: %q in database %q", milvusconn.ErrNoCollection, name, c.Database())
	} else if err != nil {
		return Collection{}, err
	}
	collection := Collection{
		Name:       cmp.Or(response.GetSchema().GetName(), name),
		ID:         response.GetCollectionID(),
		Properties: Pairs(response.GetProperties()),
	}
	for _, field := range response.GetSchema().GetFields() {
		params := Pairs(field.GetTypeParams())
		switch kind := field.GetDataType(); {
		case field.GetIsPrimaryKey():
			length, _ := strconv.Atoi(params["max_length"])
			collection.Key = Key{Name: field.GetName(), IsString: kind != schemapb.DataType_Int64, maxBytes: max(length, 8)}
		case kind >= schemapb.DataType_BinaryVector && kind < 200: // the protocol keeps the hundreds for vectors
			dim, _ := strconv.Atoi(params["dim"])
			collection.Vectors = append(collection.Vectors, Field{field.GetName(), kind, dim})
		}
	}
	return collection, nil
}

// Source picks a vector field, or the only one that can be mirrored. A zero metric means that of the field's index.
func (c *Conn) Source(ctx context.Context, collection Collection, field string, metric ann.Metric) (Source, error) {
	var names []string
	var matches []Field
	for _, candidate := range collection.Vectors {
		names = append(names, fmt.Sprintf("%s (%s)", candidate.Name, candidate.Type))
		if _, usable := elementBytes[candidate.Type]; usable && (field == "" || field == candidate.Name) {
			matches = append(matches, candidate)
		}
	}
	if len(matches) > 1 {
		return Source{}, fmt.Errorf("collection %q has %w: %s", collection.Name, ErrChooseField, strings.Join(names, ", "))
	}
	if len(matches) == 0 {
		problem := "has no float, float16 or bfloat16 vector field"
		if field != "" {
			problem += " " + strconv.Quote(field)
		}
		return Source{}, fmt.Errorf("collection %q %w: it %s; it has %s", collection.Name, ErrUnsupported, problem, strings.Join(names, ", "))
	}
	source := Source{collection, matches[0], metric}
	if metric != 0 {
		return source, nil
	}
	var response milvuspb.DescribeIndexResponse
	request := &milvuspb.DescribeIndexRequest{CollectionName: collection.Name}
	if err := c.Read(ctx, "DescribeIndex", request, &response); err != nil {
		return Source{}, fmt.Errorf("reading the metric from the index of %q: %w", collection.Name, err)
	}
	for _, index := range response.GetIndexDescriptions() {
		if index.GetFieldName() != source.Field.Name {
			continue
		}
		name := Pairs(index.GetParams())["metric_type"]
		for metric, known := range milvusconn.MetricNames {
			if strings.EqualFold(name, known) {
				source.Metric = metric
				return source, nil
			}
		}
		return Source{}, fmt.Errorf("collection %q %w: its metric %q is not L2, COSINE or IP", collection.Name, ErrUnsupported, name)
	}
	return Source{}, fmt.Errorf("field %q of %q has no index to take the metric from: create one and load the collection", source.Field.Name, collection.Name)
}

// Pairs turns the protocol's list of parameters into a map. As in Milvus, the first of a repeated key counts.
func Pairs(list []*commonpb.KeyValuePair) map[string]string {
	pairs := make(map[string]string, len(list))
	for _, pair := range list {
		if _, repeated := pairs[pair.GetKey()]; !repeated {
			pairs[pair.GetKey()] = pair.GetValue()
		}
	}
	return pairs
}
