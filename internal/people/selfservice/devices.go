package selfservice

import (
	"fmt"
	"slices"
	"strconv"

	"github.com/tocsin/tocsin/contacts"
	"github.com/tocsin/tocsin/internal/people/enrollment"
)

type deviceRow struct {
	ID      enrollment.DeviceID
	Display string
}

// addDevices lists the devices that have the app, so that their owner can remove one that is lost or is not theirs.
func (s *Service) addDevices(own *ownPage) error {
	if s.Enrollment == nil {
		return nil
	}
	devices, err := enrollment.ActiveDevicesOf(s.DB, own.ID)
	for _, device := range devices {
		enrolled := device.EnrolledAt.In(s.Settings.Location).Format("01/02/2006")
		own.AppDevices = append(own.AppDevices, deviceRow{device.ID, fmt.Sprintf("%s #%d, %s", device.Kind, device.ID, enrolled)})
	}
	return err
}

func (e *edit) removeDevice(number string) (outcome, error) {
	id, invalid := strconv.ParseInt(number, 10, 64)
	if invalid != nil || e.Enrollment == nil {
		return refuse(e.text.Failed), nil //nolint:nilerr // the page says that nothing changed
	}
	return done(e.text.DeviceRemoved), e.Enrollment.Remove(e.tx, e.person.ID, enrollment.DeviceID(id))
}

// sharesWithOwnAdult reports whether a student's mailbox is also their guardian's, whose answers must not count for them.
func sharesWithOwnAdult(student contacts.Person, holders []contacts.Person) bool {
	return slices.ContainsFunc(student.Links, func(link contacts.Link) bool {
		return slices.ContainsFunc(holders, func(holder contacts.Person) bool { return holder.ID == link.ID })
	})
}
