package remote

import (
	"math"
	"slices"

	"github.com/milvus-io/milvus-proto/go-api/v2/schemapb"
	"google.golang.org/protobuf/encoding/protowire"
)

// Values decodes the selection's templates into bool, int64, float64, string, or a []any of one of those. It leaves
// out a value of any other kind.
func (s Selection) Values() map[string]any {
	const nameField, valueField = 1, 2 // an entry of a map
	values := map[string]any{}
	for _, entry := range s.Templates {
		fields := Fields(entry)
		if value := templateValue(slices.Concat(fields[valueField]...)); value != nil {
			values[string(slices.Concat(fields[nameField]...))] = value
		}
	}
	return values
}

// templateValue decodes a TemplateValue, whose one field says its kind.
func templateValue(data []byte) any {
	for kind, values := range Fields(data) {
		value := values[len(values)-1]
		whole, _ := protowire.ConsumeVarint(value)
		switch kind {
		case 1:
			return whole != 0
		case 2:
			return int64(whole)
		case 3:
			bits, _ := protowire.ConsumeFixed64(value)
			return math.Float64frombits(bits)
		case 4:
			return string(value)
		case 5:
			return templateList(value)
		}
	}
	return nil
}

// templateList decodes a TemplateArrayValue. Its arrays are those of a ScalarField, under other numbers.
func templateList(data []byte) any {
	asScalar := map[protowire.Number]protowire.Number{1: 1, 2: 3, 3: 5, 4: 6}
	for kind, values := range Fields(data) {
		var field schemapb.ScalarField
		if number, ok := asScalar[kind]; ok && Unmarshal(AppendField(nil, number, slices.Concat(values...)), &field) == nil {
			return scalarValues(&field)
		}
	}
	return nil
}
