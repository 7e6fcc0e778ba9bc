package panicbutton

import (
	"cmp"
	"context"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/tocsin/tocsin/internal/alerting/alerts"
	"github.com/tocsin/tocsin/internal/alerting/intake"
	"github.com/tocsin/tocsin/internal/config"
	"github.com/tocsin/tocsin/internal/people/enrollment"
	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/internal/platform/journal"
	"github.com/tocsin/tocsin/internal/platform/usererr"
	"github.com/tocsin/tocsin/protocols"
	"github.com/tocsin/tocsin/templates"
)

const (
	// source is the same for everybody, so that a second person's press joins the first's Lockdown.
	source     = "panic button"
	joinWindow = 5 * time.Minute
	// A press that took longer than freshFor to arrive never sends a Lockdown by itself, and after staleAfter it does not
	// offer one either. Dispatch is told of it all the same.
	freshFor   = time.Minute
	staleAfter = 10 * time.Minute

	maxRoom = 40
	// A device may make this many tests, and this many real presses, in an hour.
	maxPerHour = 20
)

var keyPattern = regexp.MustCompile(`^[A-Za-z0-9_-]{16,64}$`)

// A Request is a press as the app sends it.
type Request struct {
	// Key is the same on every retry of this press, and on no other. A retry may add a location.
	Key  string
	Need Need
	Test bool
	// Zone is the one that they chose, if any.
	Zone, Room string
	Location   PanicLocation
	// Age is how long ago the button was pressed.
	Age time.Duration
}

// Press records a press once and acts on it. If it returns no error, the press is on disk and dispatch has been alarmed.
// A bad zone, room or location is left out, because it must not cost somebody their call for help.
func (s *Service) Press(ctx context.Context, token string, req Request) (Receipt, error) {
	if !keyPattern.MatchString(req.Key) || req.Need != Help && req.Need != Lockdown {
		return Receipt{}, usererr.Invalid.Errorf(
			`a press needs a key of 16 to 64 letters or digits, and a need of "help" or "lockdown"`)
	}
	// This is checked again in the transaction. Checking first keeps a refusal from going ahead of other writes.
	if _, err := s.authorize(s.Intake.DB, token); err != nil {
		return Receipt{}, err
	}
	class := db.Decision
	if req.Test {
		class = db.Durable
	}
	return db.Result(context.WithoutCancel(ctx), s.Intake.DB, class, func(tx *db.Tx) (Receipt, error) {
		session, err := s.authorize(tx, token)
		if err != nil {
			return Receipt{}, err
		}
		press, repeat, err := findPress(tx, session.Device.ID, req.Key)
		switch {
		case err != nil:
		case !repeat:
			press, err = s.record(tx, session, req)
		case req.Location.valid() && !press.Location.valid():
			err = tx.Exec(`UPDATE panic_presses SET location = ? WHERE id = ?`, req.Location, press.ID)
		}
		if err != nil {
			return Receipt{}, err
		}
		return s.receiptFor(tx, press)
	})
}

func (s *Service) authorize(r db.Reader, token string) (enrollment.Session, error) {
	session, err := s.Enrollment.Authenticate(r, token)
	if err != nil {
		return session, err
	}
	if access := s.AccessOf(session); access != Ready && access != TestOnly {
		return session, usererr.Forbidden.Errorf("this device has no panic button, so dispatch was NOT told: call 911")
	}
	return session, nil
}

func findPress(r db.Reader, device enrollment.DeviceID, key string) (PanicPress, bool, error) {
	return db.Find[PanicPress](r, selectPresses+`WHERE device_id = ? AND press_key = ?`, device, key)
}

func (s *Service) record(tx *db.Tx, session enrollment.Session, req Request) (PanicPress, error) {
	now := s.Intake.Clock.Now()
	press := PanicPress{
		Device: session.Device.ID, ContactID: session.Person.ID, Need: req.Need, Test: req.Test || s.Settings.PanicButton.Test,
		Zones: s.zonesOf(session, req.Zone), Room: cleanRoom(req.Room), PressedAt: now.Add(-max(req.Age, 0)), ReceivedAt: now,
	}
	if req.Location.valid() {
		press.Location = req.Location
	}
	if err := s.checkLimit(tx, press); err != nil {
		return press, err
	}
	id, err := tx.NextID("panic_presses")
	if err != nil {
		return press, err
	}
	press.ID = PressID(id)
	if press.Need == Lockdown {
		// Dispatch must hear of the press even if the Lockdown cannot be issued.
		failed, err := tx.Try(func(tx *db.Tx) error { return s.requestLockdown(tx, session, &press) })
		if err != nil {
			return press, err
		}
		if failed != nil {
			s.Intake.Log.Error("a panic button's Lockdown failed", "error", failed)
			press.Arrival, press.Explanation = 0, "Tocsin failed, and NO Lockdown was sent. Issue one if it is needed."
		}
	}
	return press, s.save(tx, press, req.Key)
}

func (s *Service) checkLimit(r db.Reader, press PanicPress) error {
	recent, err := db.One[int](r,
		`SELECT COUNT(*) FROM panic_presses WHERE device_id = ? AND test = ? AND need = ? AND received_at > ?`,
		press.Device, press.Test, press.Need, press.ReceivedAt.Add(-time.Hour))
	if err == nil && recent >= maxPerHour {
		return usererr.Conflict.Errorf("this device has pressed that button %d times in an hour, so this press was NOT taken: call 911",
			maxPerHour)
	}
	return err
}

func (s *Service) save(tx *db.Tx, p PanicPress, key string) error {
	var remindAt time.Time
	if !p.Test {
		remindAt = p.ReceivedAt.Add(remindEvery)
	}
	err := tx.Exec(`
		INSERT INTO panic_presses (id, device_id, press_key, contact_id, need, test, zones, room, location, pressed_at, received_at,
		                           arrival_id, explanation, remind_at)
		VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)`,
		p.ID, p.Device, key, p.ContactID, p.Need, p.Test, p.Zones, p.Room, p.Location, p.PressedAt, p.ReceivedAt,
		p.Arrival, p.Explanation, remindAt)
	if err != nil {
		return err
	}
	type facts struct {
		Contact string              `json:"contact"`
		Device  enrollment.DeviceID `json:"device"`
		Need    Need                `json:"need"`
		Test    bool                `json:"test,omitempty"`
		Zones   []string            `json:"zones,omitempty"`
	}
	act := journal.Act{At: p.ReceivedAt, Actor: journal.Recipient, Event: "panic.pressed", Subject: p.ID.subject()}
	if err := journal.Append(tx, act, facts{p.ContactID, p.Device, p.Need, p.Test, p.Zones}); err != nil || p.Test {
		return err
	}
	tx.Signal(newPress)
	text := fmt.Sprintf("PANIC BUTTON. %s. %s See press %d in the console.", s.summary(p), p.Explanation, p.ID)
	return s.Intake.Alarms.Raise(tx, p.ID.topic(), strings.Join(strings.Fields(text), " "), false)
}

// zonesOf returns where a press came from. It is empty only if nothing says which site that is.
func (s *Service) zonesOf(session enrollment.Session, chosen string) []string {
	tree := s.Settings.Tree
	if _, known := tree.Get(chosen); known {
		return []string{chosen}
	}
	if own := s.rosterZones(session); len(own) > 0 {
		return own
	}
	var all []string
	for _, zone := range tree.All() {
		all = append(all, zone.ID)
	}
	if sites := s.sitesOf(all); len(sites) == 1 {
		return sites
	}
	return nil
}

// rosterZones leaves out any zone that has been removed from the settings.
func (s *Service) rosterZones(session enrollment.Session) []string {
	return slices.DeleteFunc(slices.Clone(session.Person.Zones), func(id string) bool {
		_, known := s.Settings.Tree.Get(id)
		return !known
	})
}

func (s *Service) sitesOf(zones []string) (sites []string) {
	for _, zone := range zones {
		sites = append(sites, s.Settings.Tree.Site(zone))
	}
	slices.Sort(sites)
	return slices.Compact(sites)
}

func cleanRoom(typed string) string {
	room, _ := templates.Clean("the room", intake.Truncate(typed, maxRoom), maxRoom) // it is already short enough
	return strings.Join(strings.Fields(room), " ")
}

// requestLockdown sends, offers or joins a Lockdown, and notes on the press what happened.
func (s *Service) requestLockdown(tx *db.Tx, session enrollment.Session, press *PanicPress) (err error) {
	switch age := press.ReceivedAt.Sub(press.PressedAt); {
	case len(press.Zones) == 0:
		press.Explanation = "Their site is not known, so NO Lockdown was sent or offered."
		return nil
	case age > staleAfter:
		press.Explanation = "It arrived too late, so NO Lockdown was sent or offered."
		return nil
	}
	proposal := intake.Proposal{
		Source:       source,
		RawText:      fmt.Sprintf("Press %d. %s.", press.ID, s.summary(*press)),
		Request:      alerts.Request{Chain: protocols.Chain{{Action: protocols.Lockdown}}, Zones: press.Zones},
		ReviewReason: s.reviewReason(session, *press),
	}
	if s.Settings.PanicButton.Scope == config.WholeSite {
		proposal.Request.Zones = s.sitesOf(press.Zones)
	}
	if press.Test {
		press.Explanation, err = s.Intake.DryRun(tx, proposal)
		return err
	}
	first, repeat, err := s.Intake.FindOngoing(tx, proposal, press.ReceivedAt.Add(-joinWindow))
	if err != nil {
		return err
	}
	// An offer that was made out of doubt must not hold up a press that leaves none.
	if repeat && (proposal.ReviewReason != "" || first.Outcome != intake.Offered) {
		return s.join(tx, proposal, first, press)
	}
	arrival, err := s.Intake.SendOrOffer(tx, proposal)
	press.Arrival, press.Explanation = arrival.ID, arrival.Explanation
	return err
}

// join adds a press to an earlier one's Lockdown. Dispatch must not take a Lockdown that is only offered for one that was sent.
func (s *Service) join(tx *db.Tx, proposal intake.Proposal, first intake.Arrival, press *PanicPress) error {
	arrival, err := s.Intake.Join(tx, proposal, first)
	if err != nil {
		return err
	}
	press.Arrival, press.Explanation = arrival.ID, arrival.Explanation
	status, err := s.Intake.StatusOf(tx, first)
	if status.Waiting {
		press.Explanation = fmt.Sprintf("It joined offer %d, which had NOT been sent.", first.Offer)
	}
	return err
}

// reviewReason says why dispatch must decide on a Lockdown, or returns "" if it may go at once.
func (s *Service) reviewReason(session enrollment.Session, press PanicPress) string {
	sites, own := s.sitesOf(press.Zones), s.sitesOf(s.rosterZones(session))
	switch {
	case !s.Settings.PanicButton.Auto:
		return "The panic button is set to ask dispatch."
	case press.ReceivedAt.Sub(press.PressedAt) > freshFor:
		return "The press was delayed on its way, so it may no longer be true."
	case len(sites) > 1:
		return "They work at several sites, and did not say which they are at."
	case len(own) > 0 && !slices.Contains(own, sites[0]):
		return "They chose a site that is not theirs on the roster."
	default:
		return ""
	}
}

// summary says what a press asks for and where. It names nobody, so it can go in an alarm.
func (s *Service) summary(p PanicPress) string {
	asks := "Help is needed"
	if p.Need == Lockdown {
		asks = "A Lockdown is asked for"
	}
	text := asks + " at " + s.place(p)
	if delay := p.ReceivedAt.Sub(p.PressedAt); delay > freshFor {
		text += fmt.Sprintf(" (pressed %d min before it arrived)", delay/time.Minute)
	}
	return text
}

func (s *Service) place(p PanicPress) string {
	var names []string
	for _, zone := range p.Zones {
		name := s.Settings.Tree.FullName(zone)
		// "Gym" alone does not tell a district's dispatcher where to go.
		if site, known := s.Settings.Tree.Get(s.Settings.Tree.Site(zone)); known && !strings.HasPrefix(name, site.Name) {
			name = site.Name + ", " + name
		}
		names = append(names, name)
	}
	place := cmp.Or(strings.Join(names, " or "), "an unknown place")
	if p.Room != "" {
		place += ", room " + p.Room
	}
	return place
}
