package app

import (
	"cmp"
	"net/http"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/tocsin/tocsin/contacts"
	"github.com/tocsin/tocsin/internal/alerting/alerts"
	"github.com/tocsin/tocsin/internal/people/enrollment"
	"github.com/tocsin/tocsin/internal/people/panicbutton"
	"github.com/tocsin/tocsin/internal/platform/db"
)

const alertMessage db.Signal = "app"

// A State is everything that the app shows.
type State struct {
	alerts.PersonalView
	Now      time.Time           `json:"now"`
	Name     string              `json:"name"`
	Device   enrollment.DeviceID `json:"device,string"`
	Language string              `json:"language"`
	// PushKey is empty if the site has not turned push on, or if a browser must not subscribe, as in the demo.
	PushKey     string             `json:"push_key,omitempty"`
	Subscribed  bool               `json:"subscribed"`
	PanicButton panicbutton.Access `json:"panic_button,omitempty"`
	// Press is the receipt of the press that the request asked about, if that has arrived.
	Press *panicbutton.Receipt `json:"press,omitempty"`
}

// state reads only the device and its owner. What is in force comes from a snapshot that every request shares.
func (a *App) state(r *http.Request) (State, error) {
	session, err := a.session(r)
	if err != nil {
		return State{}, err
	}
	query := r.URL.Query()
	state := State{
		Now: a.Clock.Now(), Name: cmp.Or(session.Person.Name, session.Person.ID), Device: session.Device.ID,
		Language: session.Person.Language, Subscribed: session.Subscribed(), PanicButton: a.PanicButton.AccessOf(session),
	}
	if a.Enrollment.Subscriptions.On() && a.Settings.Push.Allowlist().AllowsBrowsers() {
		state.PushKey = a.Enrollment.Subscriptions.PublicKey()
	}
	if state.Press, err = a.PanicButton.ReceiptFor(session.Device.ID, query.Get("press")); err != nil {
		return State{}, err
	}
	state.PersonalView, err = a.viewFor(session.Person, cmp.Or(query.Get("lang"), state.Language))
	return state, err
}

func (a *App) viewFor(person contacts.Person, language string) (alerts.PersonalView, error) {
	snapshot, err := a.snapshot()
	if err != nil {
		return alerts.PersonalView{}, err
	}
	return snapshot.For(person, language)
}

// A snapshotCache holds one snapshot, which is valid until the next alert message or the end of the minute.
type snapshotCache struct {
	changes atomic.Int64

	mu       sync.Mutex
	snapshot *alerts.Snapshot
	version  snapshotVersion
}

type snapshotVersion struct{ changes, minute int64 }

// Watch is the alerts.Watcher that makes the next request, on any node, see a new message.
func Watch(tx *db.Tx, _ alerts.Alert, message alerts.MessageRecord) error {
	if !message.Kind.IsCopy() {
		tx.Signal(alertMessage)
	}
	return nil
}

func (a *App) snapshot() (*alerts.Snapshot, error) {
	c := &a.snapshots
	c.mu.Lock()
	defer c.mu.Unlock()
	// The counter is read first, so that a message committed during the load outdates the result.
	version := snapshotVersion{c.changes.Load(), a.Clock.Now().Truncate(time.Minute).Unix()}
	if c.snapshot == nil || c.version != version {
		fresh, err := a.Router.Gate.Snapshot(a.DB)
		if err != nil {
			return nil, err
		}
		c.snapshot, c.version = fresh, version
	}
	return c.snapshot, nil
}

// Places lists where somebody with the panic button can say that they are.
type Places struct {
	// Default names the zones that a press has if they choose none.
	Default []string `json:"default"`
	// Sites has their own first.
	Sites []Site `json:"sites"`
}

// A Site is a site and the zones in it, itself first.
type Site struct {
	Name  string  `json:"name"`
	Own   bool    `json:"own"`
	Zones []Place `json:"zones"`
}

// A Place is a zone.
type Place struct {
	ID   string `json:"id"`
	Name string `json:"name"`
}

func (a *App) places(r *http.Request) (places Places, err error) {
	session, err := a.session(r)
	if err != nil || !enrollment.InPanicGroup(a.Settings, session.Person) {
		return places, err
	}
	tree := a.Settings.Tree
	for _, id := range session.Person.Zones {
		places.Default = append(places.Default, tree.FullName(id))
	}
	var others []Site
	for _, zone := range tree.All() {
		if zone.Parent != "" {
			continue
		}
		site := Site{Name: zone.Name, Zones: []Place{{zone.ID, zone.Name}}}
		for _, id := range tree.Within(zone.ID) {
			site.Own = site.Own || slices.Contains(session.Person.Zones, id)
			if id != zone.ID {
				site.Zones = append(site.Zones, Place{id, tree.FullName(id)})
			}
		}
		if site.Own {
			places.Sites = append(places.Sites, site)
		} else {
			others = append(others, site)
		}
	}
	places.Sites = append(places.Sites, others...)
	return places, nil
}
