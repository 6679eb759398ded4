package server

import (
	"bytes"
	"encoding/json"
	"testing"
)

// Taken apart in place, a value must have the parts that the standard decoder finds.
func FuzzRawJSON(f *testing.F) {
	for _, seed := range []string{
		`[]`, ` [ 1 , "a,\"]\\" , [ [ ] , {"b:":[2,3]} ] , null ] `, `{ }`, `{"a\u0062":{"c":"}"} , "":[":"],"d":-1e3}`,
	} {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, body []byte) {
		v, err := checkJSON(body)
		if err != nil || !v.isList() && !v.isObject() {
			return
		}
		d := json.NewDecoder(bytes.NewReader(body))
		_, err = d.Token()
		check(t, err)
		next := func() string {
			var value json.RawMessage
			check(t, d.Decode(&value))
			return string(value)
		}
		if v.isList() {
			for item := range v.items() {
				equal(t, string(item), next())
			}
		} else {
			for key, value := range v.members() {
				want, err := d.Token()
				check(t, err)
				equal(t, []any{key, string(value)}, []any{want, next()})
			}
		}
		equal(t, d.More(), false)
	})
}
