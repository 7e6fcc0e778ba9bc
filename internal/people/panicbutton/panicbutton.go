// Package panicbutton handles the staff panic button in the app. Every press is put in front of dispatch until a person
// acknowledges it. One that asks for a Lockdown also goes through the rules for triggers, in package intake.
package panicbutton

import (
	"fmt"
	"time"

	"github.com/tocsin/tocsin/internal/alerting/intake"
	"github.com/tocsin/tocsin/internal/config"
	"github.com/tocsin/tocsin/internal/delivery/alarms"
	"github.com/tocsin/tocsin/internal/people/enrollment"
	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/internal/platform/journal"
)

// Service takes presses and shows them to dispatch.
type Service struct {
	Intake     *intake.Service
	Enrollment *enrollment.Service
	Settings   *config.Config
}

// PressID numbers presses.
type PressID int64

func (id PressID) subject() journal.Subject { return journal.About("panic", id) }

func (id PressID) topic() alarms.Topic { return alarms.Topic(id.subject()) }

// A Need is what a press asks for.
type Need string

// The needs.
const (
	Help     Need = "help"
	Lockdown Need = "lockdown"
)

// A PanicLocation is where a device says that it is.
type PanicLocation struct {
	Latitude  float64 `json:"latitude"`
	Longitude float64 `json:"longitude"`
	Accuracy  float64 `json:"accuracy" doc:"In meters"`
}

func (l PanicLocation) valid() bool {
	return l != PanicLocation{} && l.Latitude >= -90 && l.Latitude <= 90 && l.Longitude >= -180 && l.Longitude <= 180 &&
		l.Accuracy >= 0
}

func (l PanicLocation) String() string {
	if !l.valid() {
		return ""
	}
	return fmt.Sprintf("%.5f, %.5f (within %.0f m)", l.Latitude, l.Longitude, l.Accuracy)
}

// A PanicPress is one use of the button.
type PanicPress struct {
	ID             PressID             `json:"id,string"`
	Device         enrollment.DeviceID `json:"device,string"`
	ContactID      string              `json:"person"`
	Need           Need                `json:"need" enum:"help,lockdown"`
	Test           bool                `json:"test"`
	Zones          []string            `json:"zones,omitempty" doc:"The zone that they chose, or else their zones on the roster"`
	Room           string              `json:"room,omitempty"`
	Location       PanicLocation       `json:"location,omitzero"`
	PressedAt      time.Time           `json:"pressed_at"`
	ReceivedAt     time.Time           `json:"received_at"`
	Arrival        intake.ArrivalID    `json:"arrival,string,omitempty"`
	Explanation    string              `json:"explanation,omitempty" doc:"What became of a request for a Lockdown"`
	AcknowledgedBy string              `json:"acknowledged_by,omitempty"`
	AcknowledgedAt time.Time           `json:"acknowledged_at,omitzero"`
}

const (
	selectPresses = `
		SELECT id, device_id, contact_id, need, test, zones, room, location, pressed_at, received_at, arrival_id, explanation,
		       acknowledged_by, acknowledged_at
		FROM panic_presses `
	// isWaiting is Waiting in SQL.
	isWaiting = `test = 0 AND acknowledged_at = 0`
)

// Waiting reports whether the press is real and nobody has acknowledged it.
func (p PanicPress) Waiting() bool { return !p.Test && p.AcknowledgedAt.IsZero() }

// An Access is whether a device has the button.
type Access string

// The kinds of access.
const (
	NoButton Access = ""
	// NeedsApproval is for somebody in a configured group whose device is not known to be theirs.
	NeedsApproval Access = "needs_approval"
	Ready         Access = "ready"
	// TestOnly is for a site where every press is a test.
	TestOnly Access = "test_only"
)

// AccessOf returns whether a device has the button.
func (s *Service) AccessOf(session enrollment.Session) Access {
	switch {
	case !enrollment.InPanicGroup(s.Settings, session.Person):
		return NoButton
	case !session.Device.Verified():
		return NeedsApproval
	case s.Settings.PanicButton.Test:
		return TestOnly
	default:
		return Ready
	}
}

// PressesBy returns a person's presses, oldest first.
func PressesBy(r db.Reader, contactID string) ([]PanicPress, error) {
	return db.All[PanicPress](r, selectPresses+`WHERE contact_id = ? ORDER BY id`, contactID)
}
