package daemon

import (
	"context"
	"os"
	"time"

	"github.com/tocsin/tocsin/internal/delivery/alarms"
	"github.com/tocsin/tocsin/internal/platform/clock"
	"github.com/tocsin/tocsin/internal/platform/db"
)

// storagePollInterval is in real time, since the disk does not follow the injected clock.
const storagePollInterval = 5 * time.Second

// A storageMonitor keeps an alarm active for each thing that is wrong with the database's storage.
type storageMonitor struct {
	*Daemon
	// reported holds what was last recorded for each topic, so that an acknowledged alarm stays quiet.
	reported map[alarms.Topic]bool
}

// A condition is something that has an alarm for as long as it holds.
type condition struct {
	topic alarms.Topic
	holds bool
	text  string
}

func (d *Daemon) monitorStorage(ctx context.Context) {
	m := storageMonitor{Daemon: d, reported: make(map[alarms.Topic]bool)}
	for ctx.Err() == nil {
		for _, c := range m.conditions() {
			m.report(ctx, c)
		}
		d.DB.Wakeup(db.StorageChanged).Wait(ctx, clock.System{}, time.Now().Add(storagePollInterval))
	}
}

func (m storageMonitor) conditions() []condition {
	return []condition{{
		m.nodeTopic("storage/standby"), m.DB.StandbyDown(),
		"The standby database is not answering. Alerts still go out, but if the main database is lost too, " +
			"Tocsin will forget what it has done since. Tell IT to restore the standby, and not to promote it.",
	}}
}

func (m storageMonitor) report(ctx context.Context, c condition) {
	if held, known := m.reported[c.topic]; known && held == c.holds {
		return
	}
	if err := m.setAlarm(ctx, c); err == nil {
		m.reported[c.topic] = c.holds
	} else if ctx.Err() == nil {
		m.Log.Error("cannot update an alarm", "topic", c.topic, "error", err)
	}
}

// setAlarm raises or clears a condition's alarm.
func (d *Daemon) setAlarm(ctx context.Context, c condition) error {
	if active, err := alarms.ActiveTopics(d.DB, string(c.topic)); err != nil || !c.holds && len(active) == 0 {
		return err
	}
	return d.DB.Write(ctx, db.Durable, func(tx *db.Tx) error {
		if c.holds {
			return d.Alarms.Raise(tx, c.topic, c.text, false)
		}
		return d.Alarms.Clear(tx, c.topic)
	})
}

// nodeTopic returns a topic that only this machine's daemon raises and clears.
func (d *Daemon) nodeTopic(topic alarms.Topic) alarms.Topic {
	if !d.DB.Shared() {
		return topic
	}
	host, _ := os.Hostname() // without it, the nodes share one alarm
	return topic + "/" + alarms.Topic(host)
}
