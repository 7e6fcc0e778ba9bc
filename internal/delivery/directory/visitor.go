package directory

import (
	"crypto/rand"
	"slices"
	"strings"

	"github.com/tocsin/tocsin/contacts"
	"github.com/tocsin/tocsin/internal/platform/db"
)

// AddVisitor adds a visitor to the current generation and those after it, and returns the id that it gave them.
// Alerts reach them like anybody else. Imports and exports do not see them.
func AddVisitor(tx *db.Tx, person contacts.Person) (string, error) {
	current, err := Current(tx)
	if err != nil {
		return "", err
	}
	id, err := tx.NextID("people")
	if err != nil {
		return "", err
	}
	person.ID = randomID(visitor)
	person.Zones, person.Groups = slices.Sorted(slices.Values(person.Zones)), slices.Sorted(slices.Values(person.Groups))
	v := newVersion(id, current, person)
	v.Kind = visitor
	if err := v.insert(tx); err != nil {
		return "", err
	}
	if err := v.index(tx); err != nil {
		return "", err
	}
	if err := noteChange(tx, changeRow{ContactID: person.ID}); err != nil {
		return "", err
	}
	return person.ID, updateCohorts(tx, current, version{}, v)
}

// RemoveVisitor takes a visitor out of the current generation and those after it.
func RemoveVisitor(tx *db.Tx, id string) error {
	current, err := Current(tx)
	if err != nil {
		return err
	}
	before, found, err := current.version(tx, id)
	if err != nil || !found || before.Kind != visitor {
		return err
	}
	after := before
	after.Until = current
	if err := before.endAt(tx, current); err != nil {
		return err
	}
	return updateCohorts(tx, current, before, after)
}

// randomID returns a contact id that cannot collide with a site's own ids.
func randomID(k kind) string {
	return string(k) + "-" + strings.ToLower(rand.Text()[:12])
}
