package auth

import (
	"cmp"
	"context"
	"crypto/rand"
	"crypto/sha256"
	"encoding/hex"
	"slices"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"

	"github.com/tocsin/tocsin/contacts"
	"github.com/tocsin/tocsin/internal/platform/clock"
	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/internal/platform/journal"
	"github.com/tocsin/tocsin/internal/platform/usererr"
)

const (
	// tokenPrefix lets a secret scanner recognize a leaked token.
	tokenPrefix = "tocsin_"
	maxName     = 80
	// ExpiryNotice is how long before a token expires that admins are told.
	ExpiryNotice = 14 * 24 * time.Hour
)

// Tokens makes and checks bearer tokens. Only their hashes are stored.
type Tokens struct {
	DB    *db.DB
	Clock clock.Clock
	Zones *contacts.Zones
}

// A Token describes a bearer token without revealing it. The journal has it as JSON.
type Token struct {
	// ID tells apart tokens that share a name, as the old and the new do while one replaces the other.
	ID        string    `json:"id"`
	Name      string    `json:"name"`
	Role      Role      `json:"role"`
	ContactID string    `json:"contact_id,omitempty"`
	Site      string    `json:"site,omitempty"`
	ExpiresAt time.Time `json:"expires_at,omitzero"`
	CreatedAt time.Time `json:"-"`
	RevokedAt time.Time `json:"-"`
}

const selectTokens = `SELECT SUBSTR(hash, 1, 12), name, role, contact_id, site, expires_at, created_at, revoked_at FROM tokens `

// Status returns whether the token works at a time.
func (t Token) Status(now time.Time) Status {
	return StatusOf(!t.RevokedAt.IsZero(), t.ExpiresAt, now)
}

// Create returns a new token that acts as holder, and never expires.
func (t Tokens) Create(ctx context.Context, by, holder Actor) (string, error) {
	return t.Issue(ctx, by, Token{Name: holder.Name, Role: holder.Role, ContactID: holder.ContactID, Site: holder.Site.ID})
}

// Issue returns the secret of a new token. It cannot be shown again.
func (t Tokens) Issue(ctx context.Context, by Actor, token Token) (string, error) {
	var nameErr, roleErr, siteErr error
	token.Name, nameErr = CheckName(token.Name)
	token.Role, roleErr = ParseRole(string(token.Role))
	token.Site, siteErr = ParseSite(t.Zones, token.Site)
	if err := cmp.Or(siteErr, by.MayAdminister(token.Site), nameErr, roleErr); err != nil {
		return "", err
	}
	if by.Limited() && token.ContactID != "" {
		return "", by.siteLimitError("a token's roster id may be anybody's")
	}
	secret := tokenPrefix + rand.Text()
	return db.Result(ctx, t.DB, db.Durable, func(tx *db.Tx) (string, error) {
		err := tx.Exec(`INSERT INTO tokens (hash, name, role, contact_id, site, expires_at, created_at) VALUES (?, ?, ?, ?, ?, ?, ?)`,
			HashSecret(secret), token.Name, token.Role, token.ContactID, token.Site, token.ExpiresAt, t.Clock.Now())
		if err == nil {
			token, err = db.One[Token](tx, selectTokens+`WHERE hash = ?`, HashSecret(secret))
		}
		if err != nil {
			return "", err
		}
		return secret, t.record(tx, by, "token.created", token)
	})
}

// Revoke ends the token with an id, or every token with a name, at once. It returns how many there were.
func (t Tokens) Revoke(ctx context.Context, by Actor, idOrName string) (int, error) {
	return db.Result(ctx, t.DB, db.Durable, func(tx *db.Tx) (revoked int, err error) {
		all, err := listTokens(tx, by)
		if err != nil {
			return 0, err
		}
		for _, token := range all {
			if token.ID != idOrName && token.Name != idOrName || !token.RevokedAt.IsZero() {
				continue
			}
			if err := tx.Exec(`UPDATE tokens SET revoked_at = ? WHERE SUBSTR(hash, 1, 12) = ?`, t.Clock.Now(), token.ID); err != nil {
				return 0, err
			}
			if err := t.record(tx, by, "token.revoked", token); err != nil {
				return 0, err
			}
			revoked++
		}
		if revoked == 0 {
			return 0, usererr.NotFound.Errorf("no working token has the name or id %.80q: see the list of tokens", idOrName)
		}
		return revoked, nil
	})
}

func (t Tokens) record(tx *db.Tx, by Actor, event journal.Event, token Token) error {
	return journal.Append(tx, journal.Act{At: t.Clock.Now(), Actor: by.Name, Event: event, Subject: "tokens"}, token)
}

// List returns the tokens that the actor administers, oldest first.
func (t Tokens) List(by Actor) ([]Token, error) {
	return listTokens(t.DB, by)
}

func listTokens(r db.Reader, by Actor) ([]Token, error) {
	if err := by.MayAdminister(by.Site.ID); err != nil {
		return nil, err
	}
	all, err := db.All[Token](r, selectTokens+`ORDER BY created_at, name`)
	return slices.DeleteFunc(all, func(token Token) bool { return by.MayAdminister(token.Site) != nil }), err
}

// Expiring returns the tokens from List that work now but expire within ExpiryNotice. Admins need the warning, because
// a program that uses a token cannot notice that for itself.
func (t Tokens) Expiring(by Actor) ([]Token, error) {
	all, err := t.List(by)
	now := t.Clock.Now()
	return slices.DeleteFunc(all, func(token Token) bool {
		return token.Status(now) != StatusActive || token.Status(now.Add(ExpiryNotice)) == StatusActive
	}), err
}

// Authenticate returns the actor that a token stands for.
func (t Tokens) Authenticate(secret string) (Actor, error) {
	token, found, err := db.Find[Token](t.DB, selectTokens+`WHERE hash = ? AND revoked_at = 0`, HashSecret(secret))
	switch {
	case err != nil:
		return Actor{}, err
	case !found:
		return Actor{}, usererr.Unauthenticated.Errorf(
			"the token is missing, unknown or revoked: send `Authorization: Bearer TOKEN` with one from `tocsin token create`")
	case IsExpired(token.ExpiresAt, t.Clock.Now()):
		return Actor{}, usererr.Unauthenticated.Errorf("the token expired at %s: have an admin make another",
			token.ExpiresAt.Format(time.RFC3339))
	}
	actor := Actor{Name: token.Name, Role: token.Role, ContactID: token.ContactID, Site: SiteOf(t.Zones, token.Site)}
	if actor.Limited() {
		// The journal and idempotency keys identify actors by name, so one site's admin must not be able to reuse a
		// name from another site.
		actor.Name += " [" + token.Site + "]"
	}
	return actor, nil
}

// HashSecret returns the hash that is stored for a random secret. Unlike a password, it needs no salt or key stretching.
func HashSecret(secret string) string {
	sum := sha256.Sum256([]byte(secret))
	return hex.EncodeToString(sum[:])
}

// CheckName trims and validates an actor's name, which the journal shows.
func CheckName(name string) (string, error) {
	name = strings.TrimSpace(name)
	if name == "" || utf8.RuneCountInString(name) > maxName || strings.ContainsFunc(name, unicode.IsControl) {
		return "", usererr.Invalid.Errorf("the name must be one line of 1 to %d characters: the journal shows it", maxName)
	}
	return name, nil
}
