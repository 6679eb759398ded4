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
	maxHits         = 1 << 22 // in one response, over all its query vectors
	searchTemplates = 18      // SearchRequest.expr_template_values
)

// A reason says why a search is left to Milvus. It is a metric's label, so it never holds the caller's text.
type reason string

func (r reason) Error() string { return string(r) }

const (
	reasonOption  reason = "option"  // it asks for something that the mirror does not do
	reasonInvalid reason = "invalid" // Milvus will say what is wrong with it
	reasonField   reason = "field"   // another field, metric or type of vector
	reasonSize    reason = "size"    // more than maxHits
	reasonShallow reason = "shallow" // Config.ForwardWithin
	reasonRefused reason = "refused" // Milvus refused the caller's probe
	reasonMirror  reason = "mirror"  // the mirror failed, or Milvus did when asked for keys or fields
)

// A search is a request that the mirror can answer.
type search struct {
	*milvuspb.SearchRequest
	field, metric string // either may be empty
	offset, limit int
	decimals      int // -1 leaves scores unrounded
	radius, inner *float32
	templates     [][]byte
	iterating     bool              // the client pages by itself, so every page must come from the same order
	iterator      map[string]string // the parameters of a server-side iterator, or nil
}

// harmless holds the parameters that only tune an approximate index, or repeat what is said elsewhere.
var harmless = strings.Fields(`
	nprobe ef search_list search_k reorder_k refine_k level itopk_size search_width min_iterations max_iterations
	team_size beamwidth max_empty_result_buckets rbq_bits_query rbq_query_bits for_tuning page_retain_order hints
	offset metric_type ignore_growing round_decimal collection_id`)

// parseSearch accepts only what it knows in full: any unknown field or parameter might change the answer.
func parseSearch(request *milvuspb.SearchRequest) (*search, error) {
	s := &search{SearchRequest: request, decimals: -1}
	for number, values := range remote.Fields(request.XXX_unrecognized) {
		if number != searchTemplates {
			return nil, reasonOption
		}
		s.templates = values
		slices.SortFunc(s.templates, slices.Compare)
	}
	if request.GetSearchByPrimaryKeys() || len(request.GetSubReqs()) > 0 || request.GetTravelTimestamp() != 0 ||
		request.GetDslType() != commonpb.DslType_BoolExprV1 {
		return nil, reasonOption
	}
	params := remote.Pairs(request.GetSearchParams())
	for key, value := range params {
		var err error
		switch key {
		case "anns_field":
			s.field = value
		case "metric_type":
			s.metric = value
		case "topk":
			s.limit, err = strconv.Atoi(value)
		case "offset":
			s.offset, err = strconv.Atoi(value)
		case "round_decimal":
			s.decimals, err = strconv.Atoi(value)
		case "params":
			err = s.parseIndexParams(value)
		case "iterator":
			s.iterating = strings.EqualFold(value, "true")
		case iteratorFlag, iteratorBatch, iteratorBound, iteratorToken, iteratorCursor:
			if !strings.EqualFold(params[iteratorFlag], "true") {
				return nil, reasonOption
			}
			s.iterator = params
		case "ignore_growing", "group_by_field":
			if value != "" && (key == "group_by_field" || !strings.EqualFold(value, "false")) {
				return nil, reasonOption
			}
		default:
			if !slices.Contains(harmless, key) {
				return nil, reasonOption
			}
		}
		if why, ok := err.(reason); ok { //nolint:errorlint // never wrapped
			return nil, why
		} else if err != nil {
			return nil, reasonInvalid
		}
	}
	if s.limit < 1 || s.offset < 0 || s.decimals < -1 || s.decimals > 6 || s.iterator != nil && s.offset != 0 {
		return nil, reasonInvalid
	}
	return s, nil
}

func (s *search) parseIndexParams(text string) error {
	var params map[string]json.RawMessage
	if err := json.Unmarshal([]byte(cmp.Or(text, "{}")), &params); err != nil {
		return err
	}
	for key, value := range params {
		if slices.Contains(harmless, key) {
			continue
		}
		if key != "radius" && key != "range_filter" {
			return reasonOption
		}
		// Milvus holds both ends in float32.
		number, err := strconv.ParseFloat(string(value), 64)
		end := float32(number)
		if err != nil || math.IsInf(float64(end), 0) {
			return reasonInvalid
		}
		if key == "radius" {
			s.radius = &end
		} else {
			s.inner = &end
		}
	}
	if s.inner != nil && s.radius == nil {
		return reasonOption // servers disagree on what it means alone
	}
	return nil
}

// vectors decodes the query vectors, provided that the search is for this source.
func (s *search) vectors(source remote.Source) ([][]float32, error) {
	if s.field != source.Field.Name && (s.field != "" || len(source.Vectors) > 1) ||
		s.metric != "" && s.metric != milvusconn.MetricNames[source.Metric] {
		return nil, reasonField
	}
	var group commonpb.PlaceholderGroup
	if remote.Unmarshal(s.GetPlaceholderGroup(), &group) != nil || len(group.GetPlaceholders()) != 1 {
		return nil, reasonInvalid
	}
	placeholder := group.GetPlaceholders()[0]
	// The two enumerations number vectors alike. Python has no bfloat16, and pymilvus calls plain bytes binary.
	rawHalves := placeholder.GetType() == commonpb.PlaceholderType_BinaryVector && source.Field.Type != schemapb.DataType_FloatVector
	if int32(placeholder.GetType()) != int32(source.Field.Type) && !rawHalves {
		return nil, reasonField
	}
	var vectors [][]float32
	for _, data := range placeholder.GetValues() {
		vector := source.Field.Decode(data)
		if len(vector) != source.Field.Dim || slices.ContainsFunc(vector, func(x float32) bool { return !(math.Abs(float64(x)) <= math.MaxFloat32) }) {
			return nil, reasonInvalid
		}
		vectors = append(vectors, vector)
	}
	if len(vectors) == 0 || s.GetNq() != 0 && s.GetNq() != int64(len(vectors)) {
		return nil, reasonInvalid
	}
	return vectors, nil
}
