package demo

import (
	"context"
	"strings"
	"sync"
	"time"

	"github.com/tocsin/tocsin/contacts"
	"github.com/tocsin/tocsin/internal/delivery/subscriptions"
	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/internal/platform/journal"
	"github.com/tocsin/tocsin/internal/sim/pushsim"
)

// A pushDevices is the simulated push service, and the people whose phones use it.
type pushDevices struct {
	service *pushsim.Service
	owners  sync.Map // *pushsim.Device → contacts.Person
}

func (d *demo) startPushService() (err error) {
	if d.push.service, err = pushsim.Start(pushsim.Options{OnShown: d.onPush}); err != nil {
		return err
	}
	d.settings.PushURL = d.push.service.URL()
	d.cleanups = append(d.cleanups, d.push.service.Close)
	return nil
}

// enrollDevices enrolls the phones that the console shows, and every second one of the rest. A few of those are offline.
func (d *demo) enrollDevices(ctx context.Context) error {
	return d.daemon.DB.Write(ctx, db.Progress, func(tx *db.Tx) error {
		for i, person := range d.people {
			if len(person.Phones) == 0 {
				continue
			}
			displayed := d.deviceView.displays(person.Phones[0].Number)
			if !displayed && i%2 != 0 {
				continue
			}
			device, err := d.push.service.Subscribe(d.daemon.Subscriptions.PublicKey())
			if err != nil {
				return err
			}
			device.SetOffline(!displayed && i%20 == 0)
			d.push.owners.Store(device, person)
			_, err = d.daemon.Subscriptions.Register(tx, subscriptions.Registration{
				ContactID: person.ID, Subscription: device.Subscription, Name: "Simulated phone", Actor: journal.Recipient,
			})
			if err != nil {
				return err
			}
		}
		return nil
	})
}

func (d *demo) onPush(device *pushsim.Device, shown pushsim.Push) {
	stored, _ := d.push.owners.Load(device)
	owner, _ := stored.(contacts.Person)
	shown.Body, _, _ = strings.Cut(shown.Body, "\n\n")
	d.activityLog.printOnce("push", owner.Name, shown.Body)
	d.deviceView.recordPush(owner.Phones[0].Number, shown)
	d.responder.after(randomDelay(3*time.Second), func() error { return d.push.service.Confirm(d.responder.ctx, shown) })
}
