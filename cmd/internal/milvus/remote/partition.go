package remote

import (
	"context"
	"errors"
	"slices"
	"strings"

	"github.com/milvus-io/milvus-proto/go-api/v2/milvuspb"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/rankseek/rankseek/internal/milvusconn"
)

// DefaultPartition takes the rows of a write that names no partition.
const DefaultPartition = "_default"

// A Partition is one partition. The zero Partition stands for a whole collection whose partitions cannot be named.
type Partition struct {
	Name string
	ID   int64 // changes when it is dropped and made again; Milvus Lite leaves it 0
}

// A Layout says which partitions a search sees.
type Layout struct {
	Loaded  []Partition // by name
	Loading bool        // others are on their way
	// Hidden is set if Milvus will not say, for want of the ShowPartitions privilege. Loaded is then the zero Partition.
	Hidden bool
}

// Named reports whether each row's partition can be known.
func (l Layout) Named() bool { return !slices.Contains(l.Loaded, Partition{}) }

// Layout asks which of a collection's partitions are loaded.
func (c *Conn) Layout(ctx context.Context, collection Collection) (Layout, error) {
	if collection.PartitionKey {
		return Layout{Loaded: []Partition{{}}}, nil
	}
	response, err := c.showPartitions(ctx, collection, milvuspb.ShowType_InMemory)
	names, ids := response.GetPartitionNames(), response.GetPartitionIDs()
	loaded := response.GetInMemoryPercentages() //nolint:staticcheck // its successor takes a call for each partition
	switch {
	case errors.Is(err, milvusconn.ErrNotLoaded):
		return Layout{}, nil
	case errors.Is(err, milvusconn.ErrDenied), status.Code(err) == codes.Unimplemented, err == nil && len(loaded) != len(names):
		return Layout{Loaded: []Partition{{}}, Hidden: true}, nil
	case err != nil:
		return Layout{}, err
	}
	var layout Layout
	for i, name := range names {
		partition := Partition{Name: name}
		if i < len(ids) {
			partition.ID = ids[i]
		}
		if loaded[i] == 100 {
			layout.Loaded = append(layout.Loaded, partition)
		} else {
			layout.Loading = true
		}
	}
	slices.SortFunc(layout.Loaded, func(a, b Partition) int { return strings.Compare(a.Name, b.Name) })
	return layout, nil
}

// Unloaded returns the names of the partitions that a layout lacks.
func (c *Conn) Unloaded(ctx context.Context, collection Collection, layout Layout) ([]string, error) {
	if !layout.Named() {
		return nil, nil
	}
	response, err := c.showPartitions(ctx, collection, milvuspb.ShowType_All)
	return slices.DeleteFunc(response.GetPartitionNames(), func(name string) bool {
		return slices.ContainsFunc(layout.Loaded, func(p Partition) bool { return p.Name == name })
	}), err
}

//nolint:staticcheck // see Layout
func (c *Conn) showPartitions(ctx context.Context, collection Collection, which milvuspb.ShowType) (*milvuspb.ShowPartitionsResponse, error) {
	var response milvuspb.ShowPartitionsResponse
	request := &milvuspb.ShowPartitionsRequest{CollectionName: collection.Name, Type: which}
	return &response, c.Read(ctx, "ShowPartitions", request, &response)
}

// Within selects the rows of some partitions. Naming them makes a read fail, not fall short, if one has been released.
func Within(partitions ...string) Selection {
	if slices.Contains(partitions, "") {
		return Selection{}
	}
	return Selection{Partitions: partitions}
}
