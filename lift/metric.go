// Package lift turns a metric into a linear score, and defines the float64 reference score that "exact" refers to.
package lift

import (
	"fmt"
	"strings"
)

// A Metric says how a row is scored against a query, and which end of the scores comes first.
// The zero Metric is not valid.
type Metric uint8

// The metrics. Rows are stored as float32, except under Linear.
const (
	L2     Metric = iota + 1 // Euclidean distance, not squared; smallest first
	Cosine                   // 1 - cosine similarity, within [0, 2]; smallest first
	IP                       // inner product; largest first
	Linear                   // weighted sum of float64 columns; largest first
)

// ParseMetric reads a metric's name or its alias (euclidean, angular, dot), in any letter case.
func ParseMetric(name string) (Metric, error) {
	switch strings.ToLower(strings.TrimSpace(name)) {
	case "l2", "euclidean":
		return L2, nil
	case "cosine", "angular":
		return Cosine, nil
	case "ip", "dot":
		return IP, nil
	case "linear":
		return Linear, nil
	}
	return 0, fmt.Errorf("metric %q is not supported: use l2, cosine, ip or linear", name)
}

// Valid reports whether m is one of the metrics.
func (m Metric) Valid() bool { return m >= L2 && m <= Linear }

// Descending reports whether rank 1 has the largest score.
func (m Metric) Descending() bool { return m == IP || m == Linear }

func (m Metric) String() string {
	if !m.Valid() {
		return fmt.Sprintf("Metric(%d)", uint8(m))
	}
	return [...]string{L2: "l2", Cosine: "cosine", IP: "ip", Linear: "linear"}[m]
}

// MarshalText writes the metric's name.
func (m Metric) MarshalText() ([]byte, error) { return []byte(m.String()), nil }

// UnmarshalText reads what ParseMetric reads.
func (m *Metric) UnmarshalText(text []byte) (err error) {
	*m, err = ParseMetric(string(text))
	return err
}
