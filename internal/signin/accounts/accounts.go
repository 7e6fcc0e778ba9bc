// Package accounts manages console accounts, passwords, one-time codes and sessions.
package accounts

import (
	"cmp"
	"context"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/tocsin/tocsin/contacts"
	"github.com/tocsin/tocsin/internal/auth"
	"github.com/tocsin/tocsin/internal/delivery/directory"
	"github.com/tocsin/tocsin/internal/platform/clock"
	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/internal/platform/journal"
	"github.com/tocsin/tocsin/internal/platform/usererr"
)

// An Account is the console login of one person or one shared desk.
type Account struct {
	Login     string    `json:"login"`
	Name      string    `json:"name"`
	Role      auth.Role `json:"role"`
	ContactID string    `json:"contact_id,omitempty"`
	// Site is the id of the site to which it is limited, if it is.
	Site      string    `json:"site,omitempty"`
	ExpiresAt time.Time `json:"expires_at,omitzero"`
	Disabled  bool      `json:"disabled,omitempty"`
	// Handle is the user's name at the identity provider. It is empty for a local account.
	Handle  string `json:"handle,omitempty"`
	HasTOTP bool   `json:"-"`
}

const selectAccounts = `SELECT login, name, role, contact_id, site, expires_at, disabled, handle, totp_secret <> ''
	FROM accounts `

// Local reports whether the account has a password here, and is not the identity provider's.
func (a Account) Local() bool { return a.Handle == "" }

// Label returns the login to display. A provider user's label can never equal a local login.
func (a Account) Label() string {
	if a.Local() {
		return a.Login
	}
	return providerPrefix + a.Handle
}

// Status returns whether the account works at a time.
func (a Account) Status(now time.Time) auth.Status {
	return auth.StatusOf(a.Disabled, a.ExpiresAt, now)
}

// Actor returns the actor for an account. Its name includes the label, since two people may have the same name.
func (s *Service) Actor(a Account) auth.Actor {
	name := a.Name + " (" + a.Label() + ")"
	return auth.Actor{Name: name, Role: a.Role, ContactID: a.ContactID, Site: auth.SiteOf(s.zones, a.Site)}
}

// Service changes accounts and signs people in.
type Service struct {
	zones    *contacts.Zones
	db       *db.DB
	clock    clock.Clock
	throttle throttle
	// Hashing takes 19 MiB, so each queue hashes one password at a time. Known browsers have
	// their own queue, which a flood from unknown ones cannot fill.
	unknownQueue, knownQueue hashQueue
}

// New returns a service. It needs zones only for accounts that are limited to a site.
func New(database *db.DB, c clock.Clock, zones *contacts.Zones) *Service {
	return &Service{db: database, clock: c, zones: zones, unknownQueue: newHashQueue(), knownQueue: newHashQueue()}
}

var loginPattern = regexp.MustCompile(`^[a-z0-9][a-z0-9._@+-]{0,63}$`)

func normalizeLogin(login string) string {
	return strings.ToLower(strings.TrimSpace(login))
}

// validate checks and normalizes an admin's changes to an account. before is the stored account.
func (s *Service) validate(r db.Reader, by auth.Actor, before, a Account) (Account, error) {
	var nameErr, roleErr, siteErr error
	a.Name, nameErr = auth.CheckName(a.Name)
	a.Role, roleErr = auth.ParseRole(string(a.Role))
	if a.Site != before.Site { // an account whose site was removed from the settings can still be revoked
		a.Site, siteErr = auth.ParseSite(s.zones, a.Site)
	}
	a.ContactID = strings.TrimSpace(a.ContactID)
	err := cmp.Or(siteErr, by.MayAdminister(a.Site), nameErr, roleErr)
	if err != nil || a.ContactID == "" || a.ContactID == before.ContactID {
		return a, err
	}
	person, found, err := directory.Find(r, a.ContactID)
	if err == nil && (!found || !by.Sees(person.Zones...)) {
		err = usererr.Invalid.Errorf("nobody on the roster has the id %.80q: correct it, or leave it empty", a.ContactID)
	}
	return a, err
}

// Create adds a local account. There is no default one: the first is made at the server's command line.
func (s *Service) Create(ctx context.Context, by auth.Actor, a Account, password string) error {
	a, err := s.validate(s.db, by, Account{}, a)
	if err != nil {
		return err
	}
	if a.Login = normalizeLogin(a.Login); !loginPattern.MatchString(a.Login) {
		return usererr.Invalid.Errorf("the login must be 1 to 64 letters, digits, dots or dashes, or an email address")
	}
	hash, err := s.newHash(ctx, a.Login, password)
	if err != nil {
		return err
	}
	return s.db.Write(ctx, db.Durable, func(tx *db.Tx) error {
		added, err := tx.ExecCount(`
			INSERT INTO accounts (login, name, role, contact_id, site, expires_at, password_hash, created_at)
			VALUES (?, ?, ?, ?, ?, ?, ?, ?)
			ON CONFLICT DO NOTHING`, a.Login, a.Name, a.Role, a.ContactID, a.Site, a.ExpiresAt, hash, s.clock.Now())
		if err != nil {
			return err
		}
		if added == 0 {
			return usererr.Conflict.Errorf("the login %q is taken: choose another, or reset its password", a.Login)
		}
		return s.journalEvent(tx, by, "account.created", a)
	})
}

// Change sets an account's name, role, contact, site and expiry, and whether it is disabled. It takes effect at once.
func (s *Service) Change(ctx context.Context, by auth.Actor, a Account) error {
	return s.editAsAdmin(ctx, by, a.Login, "account.changed", func(tx *db.Tx, before Account) error {
		a, err := s.validate(tx, by, before, a)
		if err != nil {
			return err
		}
		if !before.Local() && (a.Name != before.Name || a.Role != before.Role || a.Site != before.Site) {
			return usererr.Conflict.Errorf("the name, role and site of %s come from the identity provider: change them there",
				before.Label())
		}
		err = tx.Exec(`UPDATE accounts SET name = ?, role = ?, contact_id = ?, site = ?, expires_at = ?, disabled = ? WHERE login = ?`,
			a.Name, a.Role, a.ContactID, a.Site, a.ExpiresAt, a.Disabled, before.Login)
		if err == nil {
			err = checkLastAdmin(tx, before)
		}
		// End the sessions of an expired account too, so that extending its expiry does not revive them.
		if now := s.clock.Now(); err != nil || a.Status(now) == auth.StatusActive && before.Status(now) == auth.StatusActive {
			return err
		}
		return endSessions(tx, before.Login, "")
	})
}

// checkLastAdmin refuses to remove the last permanent local admin, who is needed if the identity provider fails.
func checkLastAdmin(tx *db.Tx, before Account) error {
	isPermanentAdmin := func(a Account) bool {
		return a.Role == auth.Admin && a.Local() && a.Site == "" && a.ExpiresAt.IsZero() && !a.Disabled
	}
	all, err := db.All[Account](tx, selectAccounts+`WHERE role = ?`, auth.Admin)
	if err == nil && isPermanentAdmin(before) && !slices.ContainsFunc(all, isPermanentAdmin) {
		return usererr.Conflict.Errorf(
			"%s is the only admin with a password, no limit and no expiry: make another first", before.Login)
	}
	return err
}

// Reset gives a local account a new password, turns off its second factor and signs it out everywhere.
func (s *Service) Reset(ctx context.Context, by auth.Actor, login, password string) error {
	if _, err := s.GetAsAdmin(by, login); err != nil {
		return err
	}
	hash, err := s.newHash(ctx, login, password)
	if err != nil {
		return err
	}
	return s.editAsAdmin(ctx, by, login, "account.reset", func(tx *db.Tx, a Account) error {
		if !a.Local() {
			return usererr.Conflict.Errorf("%s has no password here: reset it at the identity provider", a.Label())
		}
		if err := tx.Exec(`UPDATE accounts SET password_hash = ?, totp_secret = '' WHERE login = ?`, hash, a.Login); err != nil {
			return err
		}
		return endSessions(tx, a.Login, "")
	})
}

type editFunc func(*db.Tx, Account) error

// editAsAdmin is edit for an admin, who must be allowed to administer the account's current site.
func (s *Service) editAsAdmin(ctx context.Context, by auth.Actor, login string, event journal.Event, do editFunc) error {
	return s.edit(ctx, by, login, event, func(tx *db.Tx, a Account) error {
		if err := by.MayAdminister(a.Site); err != nil {
			return err
		}
		return do(tx, a)
	})
}

// edit changes one account and journals the result.
func (s *Service) edit(ctx context.Context, by auth.Actor, login string, event journal.Event, do editFunc) error {
	return s.db.Write(ctx, db.Durable, func(tx *db.Tx) error {
		account, err := get(tx, login)
		if err == nil {
			err = do(tx, account)
		}
		if err == nil {
			account, err = get(tx, login)
		}
		if err != nil {
			return err
		}
		return s.journalEvent(tx, by, event, account)
	})
}

func (s *Service) journalEvent(tx *db.Tx, by auth.Actor, event journal.Event, a Account) error {
	return journal.Append(tx, journal.Act{At: s.clock.Now(), Actor: by.Name, Event: event, Subject: "accounts"}, a)
}

// Get returns an account.
func (s *Service) Get(login string) (Account, error) {
	return get(s.db, login)
}

func get(r db.Reader, login string) (Account, error) {
	account, found, err := db.Find[Account](r, selectAccounts+`WHERE login = ?`, normalizeLogin(login))
	if err == nil && !found {
		err = usererr.NotFound.Errorf("there is no account %q: see the list of accounts", login)
	}
	return account, err
}

// GetAsAdmin is Get for an admin, who must be allowed to administer the account.
func (s *Service) GetAsAdmin(by auth.Actor, login string) (Account, error) {
	account, err := s.Get(login)
	if err == nil {
		err = by.MayAdminister(account.Site)
	}
	if err != nil {
		return Account{}, err
	}
	return account, nil
}

// List returns the accounts that the actor administers: the local ones, then the provider's.
func (s *Service) List(by auth.Actor) ([]Account, error) {
	if err := by.MayAdminister(by.Site.ID); err != nil {
		return nil, err
	}
	all, err := db.All[Account](s.db, selectAccounts+`ORDER BY handle, login`)
	return slices.DeleteFunc(all, func(a Account) bool { return by.MayAdminister(a.Site) != nil }), err
}

// AnyLocal reports whether there is an account with a password, working or not.
func (s *Service) AnyLocal() (bool, error) {
	_, found, err := db.Find[string](s.db, `SELECT login FROM accounts WHERE handle = '' LIMIT 1`)
	return found, err
}
