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
	// scrapesAtOnce allows for a pair of Prometheus servers, and bounds the database connections that they take.
	scrapesAtOnce = 2
)

// meters is the metrics that outlast a reload.
type meters struct {
	lasting    *prometheus.Registry
	attempts   *prometheus.CounterVec
	settingsOK prometheus.Gauge
	settingsAt prometheus.Gauge
}

func newMeters() *meters {
	registry := prometheus.NewRegistry()
	registry.MustRegister(collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	add := promauto.With(registry)
	add.NewGauge(prometheus.GaugeOpts{
		Name: "tocsin_build_info", Help: "Always 1.", ConstLabels: prometheus.Labels{"version": version.Version()},
	}).Set(1)
	return &meters{
		lasting: registry,
		attempts: add.NewCounterVec(prometheus.CounterOpts{
			Name: "tocsin_send_attempts_total", Help: "Attempts to hand a message to a provider: accepted, or the cause of failure.",
		}, []string{"channel", "outcome"}),
		settingsOK: add.NewGauge(prometheus.GaugeOpts{
			Name: "tocsin_settings_ok", Help: "0 if the last reload was refused, or else 1.",
		}),
		settingsAt: add.NewGauge(prometheus.GaugeOpts{
			Name: "tocsin_settings_loaded_timestamp_seconds", Help: "When the settings in use were loaded.",
		}),
	}
}

func (m *meters) noteSettings(ok bool, now time.Time) {
	m.settingsOK.Set(oneIf(ok))
	if ok {
		m.settingsAt.Set(float64(now.Unix()))
	}
}

// noteAttempts is on the send path, so it adds up a batch's successes before it touches a counter.
func (m *meters) noteAttempts(channel notify.Kind, outcomes []notify.Outcome) {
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

func oneIf(truth bool) float64 {
	if truth {
		return 1
	}
	return 0
}

func (d *Daemon) addMetrics(context.Context) error {
	if d.meters == nil { // nothing is being served
		return nil
	}
	for channel := range d.channels.byKind {
		d.meters.noteAttempts(channel, nil) // a rate needs a zero to start from
	}
	current := prometheus.NewRegistry()
	current.MustRegister(gauges{d})
	scrape := promhttp.HandlerFor(prometheus.Gatherers{d.meters.lasting, current}, promhttp.HandlerOpts{
		ErrorHandling: promhttp.ContinueOnError, MaxRequestsInFlight: scrapesAtOnce,
	})
	d.mux.HandleFunc("GET "+metricsPath, func(w http.ResponseWriter, r *http.Request) {
		if !d.hasToken(r) {
			w.Header().Set("WWW-Authenticate", "Bearer")
			http.Error(w, "send `Authorization: Bearer TOKEN` with one from `tocsin token create --role viewer`", http.StatusUnauthorized)
			return
		}
		scrape.ServeHTTP(w, r)
	})
	return nil
}
