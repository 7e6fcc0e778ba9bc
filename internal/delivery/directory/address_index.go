package directory

import (
	"hash/fnv"
	"slices"

	"github.com/tocsin/tocsin/contacts"
	"github.com/tocsin/tocsin/internal/platform/db"
)

// An addressKey is an entry in the address index: a hash of the address in the high bits,
// and a version's id in the low bits. Because it is one integer, an import can hold millions
// and write them in order, touching each page of the table only once. Links and classes are indexed in the same way.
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
	terms := AllAddresses(v.recipient())
	for _, link := range v.Links {
		terms = append(terms, linkTerm(link.ID))
	}
	for _, e := range v.Classes {
		if terms = append(terms, classTerm(e.ClassID)); e.Teacher != "" {
			terms = append(terms, teacherTerm(e.Teacher))
		}
	}
	keys := make([]addressKey, len(terms))
	for i, term := range terms {
		keys[i] = keyPrefix(term) + addressKey(v.ID)
	}
	return keys
}

// isIndexedUnder takes a term's keyPrefix twice, and then the next prefix.
const isIndexedUnder = `id IN (SELECT id - ? FROM address_keys WHERE id > ? AND id < ?) `

// eachIndexed visits, in order of id, the people who have a term in the index, and any whose own term has the same hash.
func (g Generation) eachIndexed(r db.Reader, term string, visit func(version) error) error {
	first := keyPrefix(term)
	return db.Each(r, visit, selectPeople+`WHERE `+isIndexedUnder+`AND until > ? AND since <= ? ORDER BY contact_id`,
		first, first, first+1<<idBits, g, g)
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
	err := g.eachIndexed(r, address, keep)
	return holders, err
}

// WithPhone returns everybody who has a number.
func (g Generation) WithPhone(r db.Reader, number string) ([]contacts.Person, error) {
	return g.WithAddress(r, number)
}

// An indexedHolder is somebody who probably has an address. Reading one decodes no JSON.
type indexedHolder struct {
	ContactID string
	Zones     zoneSet
}

func (g Generation) likelyHolders(r db.Reader, address string) ([]indexedHolder, error) {
	first := keyPrefix(address)
	return db.All[indexedHolder](r, `SELECT contact_id, zones FROM people WHERE `+isIndexedUnder+`AND until > ? AND since <= ?`,
		first, first, first+1<<idBits, g, g)
}

// OnSiteWithAddress is WithAddress for people on site. It is fast when there are none.
func (g Generation) OnSiteWithAddress(r db.Reader, address string) ([]contacts.Person, error) {
	likely, err := g.likelyHolders(r, address)
	if err != nil || !slices.ContainsFunc(likely, func(h indexedHolder) bool { return !h.Zones.offSite() }) {
		return nil, err
	}
	people, err := g.WithAddress(r, address)
	return slices.DeleteFunc(people, func(p contacts.Person) bool { return p.Role != contacts.OnSite }), err
}

// ZonesAt returns the zones of everybody on site who has an address. Somebody with no zone adds the zone "".
// contactID is who it is expected to belong to, and stands in if it is no longer on the roster.
func (g Generation) ZonesAt(r db.Reader, address, contactID string) (zones []string, found bool, err error) {
	// This runs for every delivery while actions overlap, so the usual case must be fast.
	likely, err := g.likelyHolders(r, address)
	if err != nil {
		return nil, false, err
	}
	likely = slices.DeleteFunc(likely, func(h indexedHolder) bool { return h.Zones.offSite() })
	if len(likely) == 1 && likely[0].ContactID == contactID {
		return likely[0].Zones.ids(), true, nil
	}
	people, err := g.OnSiteWithAddress(r, address)
	if err != nil || len(people) > 0 {
		return Household{OnSite: people}.OnSiteZones(), err == nil, err
	}
	v, found, err := g.version(r, contactID)
	if v.Zones.offSite() {
		return nil, false, err
	}
	return v.Zones.ids(), found, err
}
