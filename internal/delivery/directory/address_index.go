package directory

import (
	"hash/fnv"
	"slices"

	"github.com/tocsin/tocsin/contacts"
	"github.com/tocsin/tocsin/internal/platform/db"
)

// An addressKey is an entry in the address index: a hash of the address in the high bits,
// and a version's id in the low bits. Because it is one integer, an import can hold millions
// and write them in order, touching each page of the table only once.
type addressKey int64

const idBits = 35

func keyPrefix(address string) addressKey {
	hash := fnv.New64a()
	hash.Write([]byte(address))
	const multiplier = 0x9E3779B97F4A7C15 // FNV's high bits hardly depend on the last digits
	return addressKey(hash.Sum64() * multiplier >> (idBits + 2) << idBits)
}

func (k addressKey) versionID() int64 { return int64(k) & (1<<idBits - 1) }

func (v version) keys() []addressKey {
	var keys []addressKey
	for _, address := range AllAddresses(v.person()) {
		keys = append(keys, keyPrefix(address)+addressKey(v.ID))
	}
	return keys
}

func (v version) index(tx *db.Tx) error {
	for _, k := range v.keys() {
		if err := tx.Exec(`INSERT INTO address_keys (id) VALUES (?) ON CONFLICT DO NOTHING`, k); err != nil {
			return err
		}
	}
	return nil
}

func (v version) unindex(tx *db.Tx) error {
	for _, k := range v.keys() {
		if err := tx.Exec(`DELETE FROM address_keys WHERE id = ?`, k); err != nil {
			return err
		}
	}
	return nil
}

// AllAddresses returns a person's numbers, without their extensions, then their emails, and then their devices.
func AllAddresses(p contacts.Person) []string {
	addresses := make([]string, 0, len(p.Phones)+len(p.Emails)+len(p.Devices))
	for _, phone := range p.Phones {
		addresses = append(addresses, phone.Number)
	}
	addresses = append(addresses, p.Emails...)
	for _, device := range p.Devices {
		addresses = append(addresses, device.Address)
	}
	return addresses
}

// WithAddress returns everybody who has a number, an email or a device, in order of id.
func (g Generation) WithAddress(r db.Reader, address string) ([]contacts.Person, error) {
	var holders []contacts.Person
	keep := func(v version) error {
		if person := v.person(); slices.Contains(AllAddresses(person), address) { // others may share the hash
			holders = append(holders, person)
		}
		return nil
	}
	first := keyPrefix(address)
	err := db.Each(r, keep, selectPeople+`
		WHERE id IN (SELECT id - ? FROM address_keys WHERE id > ? AND id < ?) AND until > ? AND since <= ?
		ORDER BY contact_id`, first, first, first+1<<idBits, g, g)
	return holders, err
}

// WithPhone returns everybody who has a number.
func (g Generation) WithPhone(r db.Reader, number string) ([]contacts.Person, error) {
	return g.WithAddress(r, number)
}

// ZonesAt returns the zones of everybody who has an address. Somebody with no zone adds the zone "".
// contactID is who it is expected to belong to, and stands in if it is no longer on the roster.
func (g Generation) ZonesAt(r db.Reader, address, contactID string) (zones []string, found bool, err error) {
	type holder struct {
		ContactID string
		Zones     zoneSet
	}
	// This runs for every delivery while actions overlap, so the usual case decodes no JSON.
	first := keyPrefix(address)
	likely, err := db.All[holder](r, `
		SELECT contact_id, zones FROM people
		WHERE id IN (SELECT id - ? FROM address_keys WHERE id > ? AND id < ?) AND until > ? AND since <= ?`,
		first, first, first+1<<idBits, g, g)
	if err != nil {
		return nil, false, err
	}
	if len(likely) == 1 && likely[0].ContactID == contactID {
		return likely[0].Zones.ids(), true, nil
	}
	people, err := g.WithAddress(r, address)
	if err != nil {
		return nil, false, err
	}
	if len(people) == 0 {
		person, found, err := g.Find(r, contactID)
		return person.Zones, found, err
	}
	for _, person := range people {
		if zones = append(zones, person.Zones...); len(person.Zones) == 0 {
			zones = append(zones, "")
		}
	}
	return zones, true, nil
}
