package daemon

import (
	"context"
	"fmt"
	"os"
	"time"

	"github.com/tocsin/tocsin/internal/delivery/alarms"
	"github.com/tocsin/tocsin/internal/delivery/directory"
	"github.com/tocsin/tocsin/internal/delivery/outbox"
	"github.com/tocsin/tocsin/internal/platform/clock"
	"github.com/tocsin/tocsin/internal/platform/db"
)

const (
	// storagePollInterval is in real time, since the disk does not follow the injected clock.
	storagePollInterval = 2 * time.Second

	// The disk reserve is baseReserve, for the write-ahead log, callouts and the journal, and then room for
	// each address to have an alert, its release and a reply.
	baseReserve       = 16 << 20
	reservePerAddress = 3 * outbox.DeliveryBytes
)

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

// monitorStorage checks once, so that the disk reserve is there before the daemon is ready, and then keeps checking.
func (d *Daemon) monitorStorage(ctx context.Context) error {
	m := storageMonitor{Daemon: d, reported: make(map[alarms.Topic]bool)}
	m.check(ctx)
	d.runUntilClose(ctx, []func(context.Context){m.run})
	return nil
}

func (m storageMonitor) run(ctx context.Context) {
	for {
		m.DB.Wakeup(db.StorageChanged).Wait(ctx, clock.System{}, time.Now().Add(storagePollInterval))
		if ctx.Err() != nil {
			return
		}
		m.check(ctx)
	}
}

func (m storageMonitor) check(ctx context.Context) {
	if m.DB.Shared() {
		m.report(ctx, condition{m.nodeTopic("storage/standby"), m.DB.StandbyDown(),
			"The standby database is not answering. Alerts still go out, but if the main database is lost too, " +
				"Tocsin will forget what it has done since. Tell IT to bring the standby back."})
		return
	}
	m.report(ctx, condition{"storage/file", m.DB.FileIsGone(),
		"Tocsin's database file has been deleted or moved. Alerts may still go out, but everything will be lost " +
			"when Tocsin stops. Tell IT now, and have your fallback ready."})
	m.checkReserve(ctx)
	m.checkIdentity(ctx)
}

func (m storageMonitor) checkReserve(ctx context.Context) {
	addresses, err := directory.CountAddresses(m.DB)
	if err != nil {
		return // the health check reports a database that cannot be read
	}
	const shortTopic alarms.Topic = "storage/reserve-short"
	needed := baseReserve + addresses*reservePerAddress
	if err := m.DB.FillReserve(needed); err != nil && !m.reported[shortTopic] && !m.DB.Reserve().InUse {
		m.Log.Error("cannot set aside the disk reserve", "error", err)
	}
	reserve := m.DB.Reserve()
	m.report(ctx, condition{"storage/reserve-in-use", reserve.InUse,
		"Tocsin's disk is full, and it is using its reserve. Live actions, callouts and replies still work for now. " +
			"Advisories, drills and roster imports do not. Tell IT to free some space now."})
	m.report(ctx, condition{shortTopic, !reserve.InUse && reserve.Bytes < needed, fmt.Sprintf(
		"Tocsin cannot set aside the %d MiB that it needs to keep sending if its disk fills. Tell IT to free some space.",
		needed>>20+1)})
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
