package daemon

import (
	"context"
	"net/http"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promauto"
	"github.com/prometheus/client_golang/prometheus/promhttp"

	"github.com/tocsin/tocsin/internal/platform/version"
	"github.com/tocsin/tocsin/notify"
)

const (
	metricsPath = "/metrics"
	// maxConcurrentScrapes allows for two Prometheus servers, and limits the database connections that scrapes use.
	maxConcurrentScrapes = 2
)

// metrics holds the metrics that survive a reload.
type metrics struct {
	registry         *prometheus.Registry
	attempts         *prometheus.CounterVec
	settingsOK       prometheus.Gauge
	settingsLoadedAt prometheus.Gauge
}

func newMetrics() *metrics {
	registry := prometheus.NewRegistry()
	registry.MustRegister(collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	add := promauto.With(registry)
	add.NewGauge(prometheus.GaugeOpts{
		Name: "tocsin_build_info", Help: "Always 1.", ConstLabels: prometheus.Labels{"version": version.Version()},
	}).Set(1)
	return &metrics{
		registry: registry,
		attempts: add.NewCounterVec(prometheus.CounterOpts{
			Name: "tocsin_send_attempts_total", Help: "Attempts to hand a message to a provider: accepted, or the cause of failure.",
		}, []string{"channel", "outcome"}),
		settingsOK: add.NewGauge(prometheus.GaugeOpts{
			Name: "tocsin_settings_ok", Help: "0 if the last reload was refused, or else 1.",
		}),
		settingsLoadedAt: add.NewGauge(prometheus.GaugeOpts{
			Name: "tocsin_settings_loaded_timestamp_seconds", Help: "When the settings in use were loaded.",
		}),
	}
}

func (m *metrics) recordSettingsLoad(ok bool, now time.Time) {
	m.settingsOK.Set(boolToFloat(ok))
	if ok {
		m.settingsLoadedAt.Set(float64(now.Unix()))
	}
}

// recordAttempts is on the send path, so it adds up a batch's successes before it touches a counter.
func (m *metrics) recordAttempts(channel notify.Kind, outcomes []notify.Outcome) {
	var accepted float64
	for _, outcome := range outcomes {
		switch {
		case !outcome.Attempted:
		case outcome.Failure == nil:
			accepted++
		default:
			m.attempts.WithLabelValues(string(channel), string(outcome.Failure.Cause)).Inc()
		}
	}
	m.attempts.WithLabelValues(string(channel), "accepted").Add(accepted)
}

func boolToFloat(b bool) float64 {
	if b {
		return 1
	}
	return 0
}

func (d *Daemon) addMetrics(context.Context) error {
	if d.metrics == nil { // nothing is being served
		return nil
	}
	for channel := range d.channels.byKind {
		d.metrics.recordAttempts(channel, nil) // a rate needs a zero to start from
	}
	current := prometheus.NewRegistry()
	current.MustRegister(gaugeCollector{d})
	scrape := promhttp.HandlerFor(prometheus.Gatherers{d.metrics.registry, current}, promhttp.HandlerOpts{
		ErrorHandling: promhttp.ContinueOnError, MaxRequestsInFlight: maxConcurrentScrapes,
	})
	d.mux.HandleFunc("GET "+metricsPath, func(w http.ResponseWriter, r *http.Request) {
		actor, err := d.Tokens.Authenticate(bearerToken(r))
		if err != nil {
			w.Header().Set("WWW-Authenticate", "Bearer")
			http.Error(w, "send `Authorization: Bearer TOKEN` with one from `tocsin token create --role viewer`", http.StatusUnauthorized)
			return
		}
		if err := actor.Covers(); err != nil {
			http.Error(w, err.Error(), http.StatusForbidden)
			return
		}
		scrape.ServeHTTP(w, r)
	})
	return nil
}
