package front

import (
	"cmp"
	"encoding/json"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/milvus-io/milvus-proto/go-api/v2/commonpb"
	"github.com/milvus-io/milvus-proto/go-api/v2/milvuspb"
	"github.com/milvus-io/milvus-proto/go-api/v2/schemapb"

	"github.com/rankseek/rankseek/cmd/internal/milvus/remote"
	"github.com/rankseek/rankseek/internal/milvusconn"
)

const (
	window          = 16384   // the most that offset + limit may be on a server with the default settings
	maxHits         = 1 << 22 // in one response, over all its query vectors
	searchTemplates = 18      // SearchRequest.expr_template_values
)

// A search is a request that the mirror can answer.
type search struct {
	*milvuspb.SearchRequest
	params        map[string]string
	rows          remote.Selection
	field, metric string // either may be empty
	offset, limit int
	decimals      int // -1 leaves scores unrounded
	radius, inner *float32
	iterating     bool // it is a page of an iterator, so all pages must come from one state
	serverSide    bool // and the server says where the next page begins
	// disputed is set once Milvus has failed hits that it had just been read to agree on, and so must evaluate the filter.
	// Milvus 2.3 does that to rows that were upserted under a partition key.
	disputed bool
}

// harmless holds the parameters that only tune or describe an approximate index, or repeat what is said elsewhere.
var harmless = strings.Fields(`
	nprobe ef search_list search_k reorder_k refine_k level itopk_size search_width min_iterations max_iterations
	team_size beamwidth max_empty_result_buckets rbq_bits_query rbq_query_bits for_tuning page_retain_order hints
	index_type nlist M m nbits efConstruction search_list_size drop_ratio_search
	offset metric_type ignore_growing round_decimal collection_id guarantee_timestamp`)

// parseSearch accepts only what it knows in full: any unknown field or parameter might change the answer.
func parseSearch(request *milvuspb.SearchRequest) (*search, error) {
	s := &search{
		SearchRequest: request, params: remote.Pairs(request.GetSearchParams()), decimals: -1,
		rows: remote.Selection{Expr: strings.TrimSpace(request.GetDsl()), Partitions: request.GetPartitionNames()},
	}
	for number, values := range remote.Fields(request.XXX_unrecognized) {
		if number != searchTemplates {
			return nil, reasonOption.because("it sets field %d of the request, such as a reranker, which the mirror lacks", number)
		}
		s.rows.Templates = slices.SortedFunc(slices.Values(values), slices.Compare)
	}
	if request.GetSearchByPrimaryKeys() || len(request.GetSubReqs()) > 0 || request.GetTravelTimestamp() != 0 ||
		request.GetDslType() != commonpb.DslType_BoolExprV1 {
		return nil, reasonOption.because("it is not a plain search by vectors")
	}
	if err := s.parseNested(); err != nil {
		return nil, err
	}
	for key, value := range s.params {
		if err := s.parseParam(key, value); err != nil {
			return nil, err
		}
	}
	if s.limit < 1 || s.offset < 0 || s.decimals < -1 || s.decimals > 6 || s.serverSide && s.offset != 0 {
		return nil, reasonInvalid.because("its limit, offset or round_decimal is out of range")
	}
	return s, nil
}

func (s *search) parseParam(key, value string) (err error) {
	known := true
	switch key {
	case "anns_field":
		s.field = value
	case "metric_type":
		s.metric = strings.ToUpper(value)
	case "topk":
		s.limit, err = strconv.Atoi(value)
	case "offset":
		s.offset, err = strconv.Atoi(value)
	case "round_decimal":
		s.decimals, err = strconv.Atoi(value)
	case "params":
	case "radius": // servers read a range from the nested parameters
		known = s.radius != nil
	case "range_filter":
		known = s.inner != nil
	case "iterator":
		s.iterating = s.iterating || strings.EqualFold(value, "true")
	case iteratorFlag, iteratorBatch, iteratorBound, iteratorToken:
		known = strings.EqualFold(s.params[iteratorFlag], "true")
		s.iterating, s.serverSide = true, true
	case "ignore_growing":
		known = value == "" || strings.EqualFold(value, "false")
	case "group_by_field", "timezone":
		known = value == ""
	default:
		known = slices.Contains(harmless, key)
	}
	if !known {
		return unknownParam(key)
	} else if err != nil {
		return reasonInvalid.because("its %s is not a whole number", key)
	}
	return nil
}

func unknownParam(key string) error {
	return reasonOption.because("the mirror does not support its parameter %.64q", key)
}

// parseNested reads the JSON object under "params". The Node and Java SDKs put every parameter both there and beside it.
func (s *search) parseNested() error {
	var nested map[string]json.RawMessage
	if json.Unmarshal([]byte(cmp.Or(s.params["params"], "{}")), &nested) != nil {
		return reasonInvalid.because("its params are not a JSON object")
	}
	for key, value := range nested {
		if key != "radius" && key != "range_filter" {
			if _, beside := s.params[key]; !beside && !slices.Contains(harmless, key) {
				return unknownParam(key)
			}
			continue
		}
		// Milvus holds both ends in float32.
		number, err := strconv.ParseFloat(string(value), 64)
		end := float32(number)
		if err != nil || math.IsInf(float64(end), 0) {
			return reasonInvalid.because("its %s is not a number", key)
		}
		if key == "radius" {
			s.radius = &end
		} else {
			s.inner = &end
		}
	}
	if s.inner != nil && s.radius == nil {
		return reasonOption.because("servers disagree on what a range_filter means without a radius")
	}
	return nil
}

// stranded reports whether Milvus is likely to fail the search, so that it is better off waiting for the mirror.
func (s *search) stranded() bool { return s.limit > window-s.offset || s.iterating }

// strong reports whether the search asks to see every earlier write, even one that bypassed the front.
func (s *search) strong(collection remote.Collection) bool {
	if s.GetUseDefaultConsistency() {
		return collection.Strong
	}
	// Older clients leave the level at its zero, which is Strong, and say what they want by the timestamp.
	return s.GetConsistencyLevel() == commonpb.ConsistencyLevel_Strong && s.GetGuaranteeTimestamp() == 0
}

// vectors decodes the query vectors, provided that the search is for this source.
func (s *search) vectors(source remote.Source) ([][]float32, error) {
	metric := milvusconn.MetricNames[source.Metric]
	if s.field != source.Field.Name && (s.field != "" || len(source.Vectors) > 1) || s.metric != "" && s.metric != metric {
		return nil, reasonField.because("the mirror holds only the field %q, under %s", source.Field.Name, metric)
	}
	malformed := func() error {
		return reasonInvalid.because("its vectors do not each have %d finite values", source.Field.Dim)
	}
	var group commonpb.PlaceholderGroup
	if remote.Unmarshal(s.GetPlaceholderGroup(), &group) != nil || len(group.GetPlaceholders()) != 1 {
		return nil, malformed()
	}
	placeholder := group.GetPlaceholders()[0]
	// The two enumerations number vectors alike. Python has no bfloat16, and pymilvus calls plain bytes binary.
	rawHalves := placeholder.GetType() == commonpb.PlaceholderType_BinaryVector && source.Field.Type != schemapb.DataType_FloatVector
	if int32(placeholder.GetType()) != int32(source.Field.Type) && !rawHalves {
		return nil, reasonField.because("its vectors are not of the field's type, %s", source.Field.Type)
	}
	var vectors [][]float32
	for _, data := range placeholder.GetValues() {
		vector := source.Field.Decode(data)
		if len(vector) != source.Field.Dim || slices.ContainsFunc(vector, notFinite) {
			return nil, malformed()
		}
		vectors = append(vectors, vector)
	}
	switch {
	case len(vectors) == 0 || s.GetNq() != 0 && s.GetNq() != int64(len(vectors)):
		return nil, malformed()
	case s.serverSide && len(vectors) > 1:
		return nil, reasonInvalid.because("an iterator takes one vector")
	case emptyRange(source.Metric, s.radius, s.inner):
		return nil, reasonInvalid.because("its radius and range_filter are the wrong way round")
	}
	return vectors, nil
}

func notFinite(x float32) bool { return !(math.Abs(float64(x)) <= math.MaxFloat32) }
