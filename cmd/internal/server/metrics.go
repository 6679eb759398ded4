package server

import (
	"bytes"
	"errors"
	"slices"
	"strconv"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	dto "github.com/prometheus/client_model/go"
	"github.com/prometheus/common/expfmt"
)

const indexLabel = "index"

type metrics struct {
	registry *prometheus.Registry
	requests *prometheus.CounterVec
	latency  *prometheus.HistogramVec
	passSize *prometheus.HistogramVec
	passTime *prometheus.CounterVec
	written  *prometheus.CounterVec
}

func newMetrics(registry *prometheus.Registry, s *Server) *metrics {
	m := &metrics{
		registry: registry,
		requests: prometheus.NewCounterVec(prometheus.CounterOpts{
			Name: "rankseek_http_requests_total", Help: "HTTP requests answered. Status 499 means that the client left first.",
		}, []string{indexLabel, "route", "status"}),
		latency: prometheus.NewHistogramVec(prometheus.HistogramOpts{
			Name: "rankseek_http_request_seconds", Help: "Time to an HTTP answer, queueing included.",
			Buckets: prometheus.ExponentialBuckets(0.00025, 2, 17),
		}, []string{indexLabel, "route"}),
		passSize: prometheus.NewHistogramVec(prometheus.HistogramOpts{
			Name: "rankseek_pass_queries", Help: "Queries that shared a pass over the index.",
			Buckets: prometheus.ExponentialBuckets(1, 2, 11),
		}, []string{indexLabel}),
		passTime: prometheus.NewCounterVec(prometheus.CounterOpts{
			Name: "rankseek_pass_seconds_total", Help: "Time spent in passes. A rate near 1 means that queries are queueing.",
		}, []string{indexLabel}),
		written: prometheus.NewCounterVec(prometheus.CounterOpts{
			Name: "rankseek_written_rows_total", Help: "Rows upserted or deleted over HTTP.",
		}, []string{indexLabel, "route"}),
	}
	queued := prometheus.NewGaugeFunc(prometheus.GaugeOpts{
		Name: "rankseek_http_requests_in_flight", Help: "Requests to indexes that are waiting or running.",
	}, func() float64 { return float64(s.gate.requests.used.Load()) })
	registry.MustRegister(m.requests, m.latency, m.passSize, m.passTime, m.written, queued, indexCollector{s})
	for _, c := range []prometheus.Collector{collectors.NewGoCollector(),
		collectors.NewProcessCollector(collectors.ProcessCollectorOpts{})} {
		if err := registry.Register(c); err != nil &&
			!errors.As(err, new(prometheus.AlreadyRegisteredError)) {
			s.log.Warn("process metrics are unavailable", "error", err)
		}
	}
	return m
}

func (m *metrics) observeRequest(index, route string, status int, took time.Duration) {
	m.requests.WithLabelValues(index, route, strconv.Itoa(status)).Inc()
	m.latency.WithLabelValues(index, route).Observe(took.Seconds())
}

func (m *metrics) observePass(index string, queries int, took time.Duration) {
	m.passSize.WithLabelValues(index).Observe(float64(queries))
	m.passTime.WithLabelValues(index).Add(took.Seconds())
}

func (m *metrics) observeWrite(index, route string, rows int) {
	m.written.WithLabelValues(index, route).Add(float64(rows))
}

func (m *metrics) forget(index string) {
	for _, vec := range []*prometheus.MetricVec{
		m.requests.MetricVec, m.latency.MetricVec, m.passSize.MetricVec, m.passTime.MetricVec, m.written.MetricVec,
	} {
		vec.DeletePartialMatch(prometheus.Labels{indexLabel: index})
	}
}

// indexCollector reads the gauges of every index when they are scraped.
type indexCollector struct{ server *Server }

func indexGauge(name, help string) *prometheus.Desc {
	return prometheus.NewDesc("rankseek_index_"+name, help, []string{indexLabel}, nil)
}

var indexGauges = [...]*prometheus.Desc{
	indexGauge("rows", "Live rows."),
	indexGauge("deleted_rows", "Deleted or replaced rows that still take space."),
	indexGauge("segments", "Segments."),
	indexGauge("bytes", "Size on disk."),
	indexGauge("snapshots", "States held open for snapshot tokens."),
}

func (indexCollector) Describe(out chan<- *prometheus.Desc) {
	for _, desc := range indexGauges {
		out <- desc
	}
}

func (c indexCollector) Collect(out chan<- prometheus.Metric) {
	for _, name := range c.server.names() {
		c.server.use(name, func(ix *served) {
			i := ix.index.Info()
			values := [len(indexGauges)]int64{int64(i.Rows), int64(i.Deleted),
				int64(i.Segments), i.Bytes, int64(ix.snapshots.count())}
			for j, value := range values {
				out <- prometheus.MustNewConstMetric(indexGauges[j],
					prometheus.GaugeValue, float64(value), name)
			}
		})
	}
}

// exposeMetrics writes the registry, less every series about an index that the caller may not see.
func exposeMetrics(x *exchange) (any, error) {
	families, err := x.server.metrics.registry.Gather()
	if err != nil {
		x.server.log.Warn("some metrics could not be gathered", "error", err)
	}
	refused := map[string]bool{"": false}
	hidden := func(label *dto.LabelPair) bool {
		if label.GetName() != indexLabel {
			return false
		}
		if _, known := refused[label.GetValue()]; !known {
			refused[label.GetValue()] = x.server.authorize(x.r, label.GetValue()) != nil
		}
		return refused[label.GetValue()]
	}
	var out bytes.Buffer
	format := expfmt.NewFormat(expfmt.TypeTextPlain)
	encoder := expfmt.NewEncoder(&out, format)
	for _, family := range families {
		family.Metric = slices.DeleteFunc(family.Metric, func(m *dto.Metric) bool {
			return slices.ContainsFunc(m.GetLabel(), hidden)
		})
		if len(family.Metric) == 0 {
			continue
		}
		if err := encoder.Encode(family); err != nil {
			return nil, err
		}
	}
	return content{kind: string(format), data: out.Bytes()}, nil
}
