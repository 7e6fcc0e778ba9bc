package panicbutton

import (
	"slices"

	"github.com/tocsin/tocsin/internal/alerting/alerts"
	"github.com/tocsin/tocsin/internal/alerting/intake"
	"github.com/tocsin/tocsin/internal/people/enrollment"
	"github.com/tocsin/tocsin/internal/platform/db"
)

// A Receipt tells the person who pressed the button what has come of it.
type Receipt struct {
	Test bool `json:"test"`
	// Seen is set once a person at dispatch has acknowledged the press.
	Seen bool `json:"seen"`
	// Lockdown is empty for a test, and for a request for help.
	Lockdown LockdownState `json:"lockdown,omitempty"`
}

// A LockdownState is what has come of a request for a Lockdown.
type LockdownState string

// The states.
const (
	LockdownSent    LockdownState = "sent"
	LockdownOffered LockdownState = "offered"
	LockdownNotSent LockdownState = "not_sent"
	LockdownEnded   LockdownState = "ended"
)

// ReceiptFor returns the receipt of a device's press, or nil if no press with that key has arrived.
func (s *Service) ReceiptFor(device enrollment.DeviceID, key string) (*Receipt, error) {
	if !keyPattern.MatchString(key) {
		return nil, nil
	}
	press, found, err := findPress(s.Intake.DB, device, key)
	if err != nil || !found {
		return nil, err
	}
	receipt, err := s.receiptFor(s.Intake.DB, press)
	return &receipt, err
}

func (s *Service) receiptFor(r db.Reader, press PanicPress) (Receipt, error) {
	receipt := Receipt{Test: press.Test, Seen: !press.AcknowledgedAt.IsZero()}
	if press.Test || press.Need != Lockdown {
		return receipt, nil
	}
	arrival, _, err := intake.FindArrival(r, press.Arrival)
	if err != nil {
		return receipt, err
	}
	status, err := s.Intake.StatusOf(r, arrival)
	if err != nil {
		return receipt, err
	}
	// Dispatch may have issued a Lockdown of its own in place of the offer.
	situation, err := alerts.Situation(r, s.Settings.Tree, s.Intake.Clock.Now())
	if err != nil {
		return receipt, err
	}
	locked := slices.ContainsFunc(press.Zones, func(zone string) bool {
		action, _ := situation.In(zone)
		return action.Chain.Silent() && !action.Drill
	})
	switch {
	case locked:
		receipt.Lockdown = LockdownSent
	case status.Waiting:
		receipt.Lockdown = LockdownOffered
	case len(status.Alerts) > 0:
		receipt.Lockdown = LockdownEnded
	default:
		receipt.Lockdown = LockdownNotSent
	}
	return receipt, nil
}
