package front

import (
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promauto"

	"github.com/rankseek/rankseek/cmd/internal/milvus/mirror"
)

type metrics struct{ searches *prometheus.HistogramVec }

// The HTTP port shows a series labelled "index" only to callers whom Milvus admits, and so to nobody in an outage.
// The age, the readiness and the failures matter most then, and say nothing about the rows, so their label is "collection".
func newMetrics(registry prometheus.Registerer, mirrors []*mirror.Mirror) *metrics {
	factory := promauto.With(registry)
	for _, m := range mirrors {
		opts := func(label, name, help string) prometheus.Opts {
			return prometheus.Opts{Name: "rankseek_mirror_" + name, Help: help, ConstLabels: prometheus.Labels{label: m.Name()}}
		}
		factory.NewGaugeFunc(prometheus.GaugeOpts(opts("collection", "age_seconds", "Time since the last complete reconciliation began.")),
			func() float64 { return time.Since(m.Status().Reconciled).Seconds() })
		factory.NewGaugeFunc(prometheus.GaugeOpts(opts("index", "rows", "Rows in the mirror.")),
			func() float64 { return float64(m.Status().Rows) })
		factory.NewGaugeFunc(prometheus.GaugeOpts(opts("index", "pending_keys", "Written keys waiting to be read back from Milvus.")),
			func() float64 { return float64(m.Status().Pending) })
		factory.NewGaugeFunc(prometheus.GaugeOpts(opts("index", "irregular_keys", "Keys that repeat or have a value that is not finite.")),
			func() float64 { return float64(m.Status().Irregular) })
		factory.NewGaugeFunc(prometheus.GaugeOpts(opts("collection", "ready", "1 if the mirror can answer a search of the whole collection.")),
			func() float64 { return map[bool]float64{true: 1}[m.Status().Ready] })
		factory.NewCounterFunc(prometheus.CounterOpts(opts("collection", "reconcile_failures_total", "Reconciliations that failed.")),
			func() float64 { return float64(m.Status().Failures) })
	}
	return &metrics{searches: factory.NewHistogramVec(prometheus.HistogramOpts{
		Name:    "rankseek_mirror_search_seconds",
		Help:    "Searches on mirrored collections, by whether they were answered or why they were forwarded.",
		Buckets: prometheus.ExponentialBuckets(0.001, 4, 8),
	}, []string{"index", "outcome"})}
}
