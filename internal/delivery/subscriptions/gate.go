package subscriptions

import (
	"github.com/tocsin/tocsin/internal/delivery/outbox"
	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/notify"
	"github.com/tocsin/tocsin/notify/push"
)

// A Gate adds to another gate's answers about pushes. It cancels those to a device that has been removed or has changed
// hands, and gives the rest their subscriptions, in one query for each claim.
type Gate struct {
	outbox.Gate
}

// A secretRow is the part of a subscription that sending needs.
type secretRow struct {
	Address, Endpoint, P256DH, Auth string
}

const selectSecrets = `SELECT address, endpoint, p256dh, auth FROM push_subscriptions `

func (row secretRow) addTo(device *notify.Device) {
	device.Endpoint, device.PublicKey, device.Secret = row.Endpoint, row.P256DH, row.Auth
}

// Open implements outbox.Gate.
func (g Gate) Open(tx *db.Tx, channel notify.Kind) (outbox.Screener, error) {
	screen, err := g.Gate.Open(tx, channel)
	if err != nil || channel != push.Kind {
		return screen, err
	}
	return func(m outbox.Outgoing, deliveries []outbox.Delivery) ([]outbox.Screening, error) {
		screenings, err := screen(m, deliveries)
		if err != nil {
			return nil, err
		}
		return screenings, addSubscriptions(tx, deliveries, screenings)
	}, nil
}

func addSubscriptions(r db.Reader, deliveries []outbox.Delivery, screenings []outbox.Screening) error {
	addresses := make([]string, len(deliveries))
	for i, d := range deliveries {
		addresses[i] = d.Address
	}
	rows, err := db.AllIn[secretRow](r, selectSecrets+`WHERE address IN (?...)`, addresses)
	if err != nil {
		return err
	}
	byAddress := make(map[string]*secretRow, len(rows))
	for i := range rows {
		byAddress[rows[i].Address] = &rows[i]
	}
	for i, d := range deliveries {
		if row := byAddress[d.Address]; row != nil {
			row.addTo(&screenings[i].Device)
		} else if screenings[i].Cause == "" {
			screenings[i].Cause = outbox.DeviceRemoved
		}
	}
	return nil
}
