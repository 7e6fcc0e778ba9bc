package directory

import (
	"slices"
	"strings"

	"github.com/tocsin/tocsin/contacts"
	"github.com/tocsin/tocsin/internal/delivery/channels"
	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/internal/platform/usererr"
	"github.com/tocsin/tocsin/notify"
)

const (
	maxDevices       = 10
	maxDeviceAddress = 2048
)

func checkDevices(devices []contacts.Device) error {
	if len(devices) > maxDevices {
		return usererr.Invalid.Errorf("a person can have at most %d devices: remove one first", maxDevices)
	}
	for i, device := range devices {
		switch {
		case device.Channel == "" || device.Address == "" || len(device.Address) > maxDeviceAddress:
			return usererr.Invalid.Errorf("a device needs a channel, and an address of 1 to %d bytes", maxDeviceAddress)
		// Devices share the address index, so such a device would make its owner a holder of somebody's phone or email.
		case strings.HasPrefix(device.Address, "+") || strings.Contains(device.Address, "@"):
			return usererr.Invalid.Errorf("a device's address looks like a phone number or an email: use one with no @ or leading +")
		case slices.Contains(devices[:i], device):
			return usererr.Invalid.Errorf("a device is listed twice: list it once")
		}
	}
	return nil
}

// deviceCounts holds a number of devices for each channel. It is nil until one is added.
type deviceCounts map[notify.Kind]int

func (c *deviceCounts) add(channel notify.Kind, n int) {
	if *c == nil {
		*c = deviceCounts{}
	}
	(*c)[channel] += n
}

// deviceOwners is counted as if it were a channel. It is the people who have any device, since one person may have several.
const deviceOwners notify.Kind = "(owners)"

func (c *deviceCounts) addPerson(devices []contacts.Device, n int) {
	for _, device := range devices {
		c.add(device.Channel, n)
	}
	if len(devices) > 0 {
		c.add(deviceOwners, n)
	}
}

// PeopleOn returns how many of them can have an address on a channel. It is too high if some have two numbers and others none.
func (c LanguageCount) PeopleOn(channel notify.Kind) int {
	if channels.ReachesDevices(channel) {
		return c.devices[deviceOwners]
	}
	return min(c.On(channel), c.People)
}

// flush adds a change in one cohort's devices to a generation.
func (c deviceCounts) flush(tx *db.Tx, g Generation, key cohort) error {
	for channel, by := range c {
		err := tx.Exec(`
			INSERT INTO cohort_devices (generation, zones, language, channel, devices) VALUES (?, ?, ?, ?, ?)
			ON CONFLICT (generation, zones, language, channel) DO UPDATE SET devices = cohort_devices.devices + excluded.devices`,
			g, key.zones, key.language, channel, by)
		if err != nil {
			return err
		}
	}
	return nil
}

// countDevices returns counts that have only the audience's devices.
func (a Audience) countDevices(r db.Reader) (counts []ZoneCount, err error) {
	add := func(zones zoneSet, language string, channel notify.Kind, n int) {
		if a.onSiteMembership(zones) != Outside {
			counts = append(counts, ZoneCount{zones.ids(), LanguageCount{Language: language, devices: deviceCounts{channel: n}}})
		}
	}
	if len(a.Groups) == 0 {
		type row struct {
			Zones    zoneSet
			Language string
			Channel  notify.Kind
			Devices  int
		}
		addCohort := func(c row) error {
			add(c.Zones, c.Language, c.Channel, c.Devices)
			return nil
		}
		err = db.Each(r, addCohort, `
			SELECT zones, language, channel, devices FROM cohort_devices WHERE generation = ? AND devices > 0`, a.Roster)
		return counts, err
	}
	addPerson := func(v version) error {
		if person := v.person(); a.inGroups(person.Groups) {
			var own deviceCounts
			own.addPerson(person.Devices, 1)
			for channel, n := range own {
				add(v.Zones, person.Language, channel, n)
			}
		}
		return nil
	}
	err = db.Each(r, addPerson, selectPeople+`
		WHERE contact_id IN (SELECT contact_id FROM choices WHERE devices <> 'null') AND until > ? AND since <= ?`, a.Roster, a.Roster)
	return counts, err
}
