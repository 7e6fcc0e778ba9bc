package daemon

import (
	"errors"
	"strconv"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/tocsin/tocsin/internal/alerting/alerts"
	"github.com/tocsin/tocsin/internal/delivery/outbox"
)

var (
	backlogGauge = prometheus.NewDesc("tocsin_deliveries_waiting",
		"Deliveries that have been listed and not yet handed over.", []string{"channel"}, nil)
	backlogAgeGauge = prometheus.NewDesc("tocsin_oldest_waiting_seconds",
		"The age of the oldest message that still has deliveries waiting.", []string{"channel"}, nil)
	activeAlertsGauge = prometheus.NewDesc("tocsin_alerts_in_force", "Protective actions in force.", []string{"drill"}, nil)
	alarmsGauge       = prometheus.NewDesc("tocsin_alarms_sounding", "Alarms that need a person.", nil, nil)
	helpGauge         = prometheus.NewDesc("tocsin_help_requests_waiting", "Requests for help that nobody has handled.", nil, nil)
	certificateGauge  = prometheus.NewDesc("tocsin_certificate_expiry_timestamp_seconds",
		"When the TLS certificate runs out.", nil, nil)
	screensGauge  = prometheus.NewDesc("tocsin_screens_connected", "Screens connected to this daemon.", nil, nil)
	pushKeysGauge = prometheus.NewDesc("tocsin_push_keys_ready", "Devices for whose next push a key is ready.", nil, nil)
	leaderGauge   = prometheus.NewDesc("tocsin_sending", "1 if this daemon is the one that sends, or 0 if it stands by.", nil, nil)
	databaseGauge = prometheus.NewDesc("tocsin_database_up", "0 if this scrape could not read the database, or else 1.", nil, nil)
)

// gaugeCollector reads the daemon's state on each scrape, so no gauge needs updating in between.
type gaugeCollector struct{ daemon *Daemon }

// A gaugeSetter reports the value of one gauge.
type gaugeSetter func(gauge *prometheus.Desc, value float64, labels ...string)

// Describe implements prometheus.Collector. It describes nothing, because the set of gauges depends on the settings.
func (gaugeCollector) Describe(chan<- *prometheus.Desc) {}

// Collect implements prometheus.Collector.
func (g gaugeCollector) Collect(out chan<- prometheus.Metric) {
	set := func(gauge *prometheus.Desc, value float64, labels ...string) {
		out <- prometheus.MustNewConstMetric(gauge, prometheus.GaugeValue, value, labels...)
	}
	set(leaderGauge, boolToFloat(g.daemon.IsLeader()))
	set(screensGauge, float64(g.daemon.screenStreams.Count()))
	if sender := g.daemon.Push; sender != nil {
		set(pushKeysGauge, float64(sender.Prepared()))
	}
	if certificate := g.daemon.certificate; certificate != nil {
		set(certificateGauge, float64(certificate.Expires().Unix()))
	}
	err := errors.Join(g.collectBacklog(set), g.collectActiveAlerts(set), g.collectAlarmsAndHelp(set))
	if err != nil {
		g.daemon.Log.Error("cannot read some metrics", "error", err)
	}
	set(databaseGauge, boolToFloat(err == nil))
}

func (g gaugeCollector) collectBacklog(set gaugeSetter) error {
	for channel := range g.daemon.channels.byKind {
		backlog, err := outbox.BacklogOf(g.daemon.DB, channel)
		if err != nil {
			return err
		}
		var age float64
		if backlog.Deliveries > 0 {
			age = g.daemon.Clock.Now().Sub(backlog.Since).Seconds()
		}
		set(backlogGauge, float64(backlog.Deliveries), string(channel))
		set(backlogAgeGauge, age, string(channel))
	}
	return nil
}

func (g gaugeCollector) collectActiveAlerts(set gaugeSetter) error {
	active, err := alerts.InForce(g.daemon.DB)
	if err != nil {
		return err
	}
	counts := map[bool]float64{false: 0, true: 0}
	for _, alert := range active {
		counts[alert.Drill]++
	}
	for drill, count := range counts {
		set(activeAlertsGauge, count, strconv.FormatBool(drill))
	}
	return nil
}

func (g gaugeCollector) collectAlarmsAndHelp(set gaugeSetter) error {
	activeAlarms, err := g.daemon.Alarms.Active()
	if err != nil {
		return err
	}
	set(alarmsGauge, float64(len(activeAlarms)))
	waiting, err := g.daemon.Replies.Waiting()
	if err == nil {
		set(helpGauge, float64(waiting))
	}
	return err
}
