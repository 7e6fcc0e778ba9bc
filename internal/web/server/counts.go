package server

import (
	"strconv"

	"github.com/prometheus/client_golang/prometheus"
)

// counts has no label that a caller can choose.
type counts struct {
	requests *prometheus.CounterVec
	evicted  prometheus.Counter
}

func newCounts() *counts {
	return &counts{
		requests: prometheus.NewCounterVec(prometheus.CounterOpts{
			Name: "tocsin_http_requests_total", Help: "Requests answered, by the class of their limits and their status.",
		}, []string{"class", "code"}),
		evicted: prometheus.NewCounter(prometheus.CounterOpts{
			Name: "tocsin_http_connections_evicted_total", Help: "Strangers' connections closed to make room for others.",
		}),
	}
}

func (c *counts) note(class Class, status int) {
	c.requests.WithLabelValues(class.String(), strconv.Itoa(status)).Inc()
}

// Collectors returns the server's metrics.
func (s *Server) Collectors() []prometheus.Collector {
	open := prometheus.NewGaugeFunc(prometheus.GaugeOpts{Name: "tocsin_http_connections", Help: "Connections open."},
		func() float64 { return float64(s.guests.count()) })
	return []prometheus.Collector{s.counts.requests, s.counts.evicted, open}
}
