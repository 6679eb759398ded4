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
	Name    string // its own name, never an alias
	ID      int64  // changes when it is dropped and made again; Milvus Lite leaves it 0
	Key     Key
	Vectors []Field
	Scalars []Scalar // without the key
	Open    bool     // rows may have fields that are in neither list: dynamic ones, or arrays of structs
	// PartitionKey is set if Milvus chooses each row's partition. Nobody can then name, load or release one.
	PartitionKey bool
	Strong       bool // the default consistency level
	Properties   map[string]string
}

// SameAs reports whether two descriptions are of one collection with the same fields, and not of two by one name.
func (c Collection) SameAs(other Collection) bool {
	return c.Name == other.Name && c.ID == other.ID && c.Key == other.Key && c.Open == other.Open &&
		c.PartitionKey == other.PartitionKey &&
		slices.Equal(c.Vectors, other.Vectors) && slices.Equal(c.Scalars, other.Scalars)
}

// IsLite reports whether the server is Milvus Lite.
func (c Collection) IsLite() bool { return c.ID == 0 }

// Expires reports whether rows have a time to live, and so vanish with no write.
func (c Collection) Expires() bool {
	seconds, _ := strconv.ParseInt(c.Properties["collection.ttl.seconds"], 10, 64)
	return seconds > 0 || c.Properties["ttl_field"] != ""
}

// AnyField returns a vector field that could be mirrored, or the zero Field.
func (c Collection) AnyField() Field {
	for _, field := range c.Vectors {
		if field.VectorBytes() > 0 {
			return field
		}
	}
	return Field{}
}

// A Field is a vector field.
type Field struct {
	Name string
	Type schemapb.DataType
	Dim  int
	id   int64
}

// A Source is the vector field of a collection that an index is made from.
type Source struct {
	Collection
	Field  Field
	Metric ann.Metric
	// Attributes are the scalar fields that are read with each row. See [Source.Choose].
	Attributes []Attribute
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
		Strong:     response.GetConsistencyLevel() == commonpb.ConsistencyLevel_Strong,
		Properties: Pairs(response.GetProperties()),
	}
	if schema := response.GetSchema(); schema != nil {
		const structsField = 9 // CollectionSchema.struct_array_fields
		collection.Open = schema.GetEnableDynamicField() || Fields(schema.XXX_unrecognized)[structsField] != nil
	}
	for _, field := range response.GetSchema().GetFields() {
		collection.add(field)
	}
	return collection, nil
}

func (c *Collection) add(field *schemapb.FieldSchema) {
	params := Pairs(field.GetTypeParams())
	c.PartitionKey = c.PartitionKey || field.GetIsPartitionKey()
	switch name, kind, id := field.GetName(), field.GetDataType(), field.GetFieldID(); {
	case field.GetIsPrimaryKey():
		length, _ := strconv.Atoi(params["max_length"])
		c.Key = Key{Name: name, IsString: kind != schemapb.DataType_Int64, maxBytes: max(length, 8), id: id}
	case field.GetIsDynamic():
		c.Open = true
	case kind >= schemapb.DataType_BinaryVector && kind < 200: // the protocol keeps the hundreds for vectors
		dim, _ := strconv.Atoi(params["dim"])
		c.Vectors = append(c.Vectors, Field{name, kind, dim, id})
	default:
		c.Scalars = append(c.Scalars, newScalar(field, params))
	}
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
	source := Source{Collection: collection, Field: matches[0], Metric: metric}
	if metric != 0 {
		return source, nil
	}
	var response milvuspb.DescribeIndexResponse
	request := &milvuspb.DescribeIndexRequest{CollectionName: collection.Name}
	if err := c.Read(ctx, "DescribeIndex", request, &response); err != nil && !noIndex(response.GetStatus()) {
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
	return Source{}, fmt.Errorf("field %q of %q %w: create one and load the collection", source.Field.Name, collection.Name, ErrNoIndex)
}

func noIndex(status *commonpb.Status) bool {
	const indexNotFound = 700
	return status.GetCode() == indexNotFound || status.GetErrorCode() == commonpb.ErrorCode_IndexNotExist //nolint:staticcheck // old servers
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
