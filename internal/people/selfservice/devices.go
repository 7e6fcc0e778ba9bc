package selfservice

import (
	"fmt"
	"strconv"

	"github.com/tocsin/tocsin/internal/people/enrollment"
)

type deviceRow struct {
	ID      enrollment.DeviceID
	Display string
}

// addDevices lists the devices that have the app, so that their owner can remove one that is lost or is not theirs.
func (s *Service) addDevices(own *ownPage) error {
	if own.CanEnroll = s.Enrollment != nil; !own.CanEnroll {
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
