package server

import (
	"strconv"

	"github.com/prometheus/client_golang/prometheus"
)

// metrics has no label whose value a client can choose, which keeps cardinality bounded.
type metrics struct {
	requests *prometheus.CounterVec
	evicted  prometheus.Counter
}

func newMetrics() *metrics {
	return &metrics{
		requests: prometheus.NewCounterVec(prometheus.CounterOpts{
			Name: "tocsin_http_requests_total", Help: "Requests answered, by the class of their limits and their status.",
		}, []string{"class", "code"}),
		evicted: prometheus.NewCounter(prometheus.CounterOpts{
			Name: "tocsin_http_connections_evicted_total", Help: "Unauthenticated connections closed to make room for others.",
		}),
	}
}

func (c *metrics) countRequest(class Class, status int) {
	c.requests.WithLabelValues(class.String(), strconv.Itoa(status)).Inc()
}

// Collectors returns the server's metrics.
func (s *Server) Collectors() []prometheus.Collector {
	open := prometheus.NewGaugeFunc(prometheus.GaugeOpts{Name: "tocsin_http_connections", Help: "Connections open."},
		func() float64 { return float64(s.conns.count()) })
	return []prometheus.Collector{s.metrics.requests, s.metrics.evicted, open}
}
