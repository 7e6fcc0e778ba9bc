package screens

import (
	"cmp"
	"context"
	"net/url"
	"slices"
	"time"

	"github.com/tocsin/tocsin/internal/auth"
	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/internal/platform/journal"
	"github.com/tocsin/tocsin/internal/platform/usererr"
	"github.com/tocsin/tocsin/templates"
)

const (
	maxRegistered = 20_000
	maxName       = 80
	// offlineAfter allows for two missed check-ins, and for the wait before one is recorded.
	offlineAfter = 100 * time.Second

	eventRegistered journal.Event = "screen.registered"
	eventRemoved    journal.Event = "screen.removed"
)

// ID numbers registered screens.
type ID int64

// A Screen is a registered screen.
type Screen struct {
	ID         ID
	Name, Zone string
	// SeenAt is its latest check-in, or zero if it has never connected.
	SeenAt time.Time
	Online bool
	// URL is the address to open on it. Only an admin is given that, since it lets a browser report as this screen.
	URL string
}

// A Count is how many registered screens there are in some zones.
type Count struct {
	Registered, Online int
}

// Offline counts the rest.
func (c Count) Offline() int { return c.Registered - c.Online }

type screenRow struct {
	ID         ID
	Name, Zone string
	SeenAt     time.Time
}

type screenFacts struct {
	Name string `json:"name"`
	Zone string `json:"zone"`
}

const selectScreens = `SELECT id, name, zone, seen_at FROM screens `

// Register adds a screen. If its zone already has one of that name, it returns that one, so a request can be repeated.
func (s *Service) Register(ctx context.Context, by auth.Actor, name, zone string) (Screen, error) {
	if err := by.May(auth.Administer.AtOwnSite()); err != nil {
		return Screen{}, err
	}
	place, err := s.Zones.Find(zone)
	if err != nil {
		return Screen{}, usererr.Invalid.Wrap(err)
	}
	if err := by.Covers(place.ID); err != nil {
		return Screen{}, err
	}
	if name, err = templates.Clean("name", name, maxName); err != nil {
		return Screen{}, usererr.Invalid.Wrap(err)
	}
	if name == "" {
		return Screen{}, usererr.Invalid.Errorf(`a screen needs a name that says where it is, such as "Lobby, east wall"`)
	}
	row, err := db.Result(ctx, s.DB, db.Durable, func(tx *db.Tx) (screenRow, error) { return s.insert(tx, by, name, place.ID) })
	return s.describe(by, row), err
}

func (s *Service) insert(tx *db.Tx, by auth.Actor, name, zone string) (screenRow, error) {
	row, found, err := db.Find[screenRow](tx, selectScreens+`WHERE zone = ? AND name = ?`, zone, name)
	if err != nil || found {
		return row, err
	}
	count, err := db.One[int](tx, `SELECT COUNT(*) FROM screens`)
	if err != nil {
		return row, err
	}
	if count >= maxRegistered {
		return row, usererr.Conflict.Errorf("at most %d screens can be registered: remove one that is out of use", maxRegistered)
	}
	id, err := tx.NextID("screens")
	if err != nil {
		return row, err
	}
	row = screenRow{ID: ID(id), Name: name, Zone: zone}
	if err := tx.Exec(`INSERT INTO screens (id, name, zone) VALUES (?, ?, ?)`, id, name, zone); err != nil {
		return row, err
	}
	return row, s.record(tx, by, eventRegistered, row)
}

// Remove takes a screen off the register. It goes on showing alerts, as any browser may.
func (s *Service) Remove(ctx context.Context, by auth.Actor, id ID) (Screen, error) {
	if err := by.May(auth.Administer.AtOwnSite()); err != nil {
		return Screen{}, err
	}
	return db.Result(ctx, s.DB, db.Durable, func(tx *db.Tx) (Screen, error) {
		row, found, err := db.Find[screenRow](tx, selectScreens+`WHERE id = ?`, id)
		if err != nil || !found {
			return Screen{}, cmp.Or(err, usererr.NotFound.Errorf("there is no screen %d: it may have been removed already", id))
		}
		if err := by.Covers(row.Zone); err != nil {
			return Screen{}, err
		}
		if err := tx.Exec(`DELETE FROM screens WHERE id = ?`, id); err != nil {
			return Screen{}, err
		}
		return s.describe(by, row), s.record(tx, by, eventRemoved, row)
	})
}

func (s *Service) record(tx *db.Tx, by auth.Actor, event journal.Event, row screenRow) error {
	act := journal.Act{At: s.Clock.Now(), Actor: by.Name, Event: event, Subject: journal.About("screen", row.ID)}
	return journal.Append(tx, act, screenFacts{row.Name, row.Zone})
}

// List returns the screens at the actor's site, offline ones first. With a zone, it returns those in or inside it.
func (s *Service) List(by auth.Actor, zone string) (all []Screen, count Count, err error) {
	if err := by.May(auth.Read.AtOwnSite()); err != nil {
		return nil, count, err
	}
	var within []string
	if zone != "" {
		place, err := s.Zones.Find(zone)
		if err != nil {
			return nil, count, usererr.Invalid.Wrap(err)
		}
		within = s.Zones.Within(place.ID)
	}
	rows, err := db.All[screenRow](s.DB, selectScreens+`ORDER BY zone, name`)
	var online []Screen
	for _, row := range rows {
		if !by.Sees(row.Zone) || zone != "" && !slices.Contains(within, row.Zone) {
			continue
		}
		if screen := s.describe(by, row); screen.Online {
			online = append(online, screen)
		} else {
			all = append(all, screen)
		}
	}
	return append(all, online...), Count{len(all) + len(online), len(online)}, err
}

// CountIn counts the screens in those of some zones that are at the actor's site.
func (s *Service) CountIn(by auth.Actor, zones []string) (total Count, err error) {
	type zoneCount struct {
		Zone               string
		Registered, Online int
	}
	counts, err := db.All[zoneCount](s.DB, `
		SELECT zone, COUNT(*), COUNT(CASE WHEN seen_at > ? THEN 1 END) FROM screens GROUP BY zone`, s.onlineSince())
	for _, count := range counts {
		if by.Sees(count.Zone) && slices.Contains(zones, count.Zone) {
			total.Registered += count.Registered
			total.Online += count.Online
		}
	}
	return total, err
}

func (s *Service) onlineSince() time.Time { return s.Clock.Now().Add(-offlineAfter) }

func (s *Service) describe(by auth.Actor, row screenRow) Screen {
	screen := Screen{ID: row.ID, Name: row.Name, Zone: row.Zone, SeenAt: row.SeenAt, Online: row.SeenAt.After(s.onlineSince())}
	if by.May(auth.Administer.AtOwnSite()) == nil {
		screen.URL = s.PublicURL + PagePath + "?zone=" + url.QueryEscape(row.Zone) + "&key=" + s.Signer.Token(int64(row.ID))
	}
	return screen
}
