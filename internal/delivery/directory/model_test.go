package directory_test

import (
	"cmp"
	"fmt"
	"maps"
	"math/rand/v2"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/tocsin/tocsin/contacts"
	"github.com/tocsin/tocsin/internal/delivery/directory"
	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/notify"
	"github.com/tocsin/tocsin/protocols"
)

// A model is a reference implementation of the directory in three maps, run alongside the real one.
type model struct {
	fixture
	rng      *rand.Rand
	imported map[string]contacts.Person
	visitors map[string]contacts.Person
	choices  map[string]directory.Choices
}

// Few enough numbers that people share them, and enough ids that a file takes several chunks.
const modelIDs, modelNumbers = 400, 300

func TestImportsChoicesAndVisitorsAgreeWithAModel(t *testing.T) {
	for seed := range uint64(3) {
		t.Run(fmt.Sprint("seed ", seed), func(t *testing.T) {
			m := &model{
				fixture: open(t), rng: rand.New(rand.NewPCG(seed, 5)),
				imported: map[string]contacts.Person{}, visitors: map[string]contacts.Person{}, choices: map[string]directory.Choices{},
			}
			for range 12 {
				m.editOutsideImport()
				m.erase()
				m.importFile()
				m.check()
			}
		})
	}
}

func (m *model) id() string     { return fmt.Sprintf("%03d", m.rng.IntN(modelIDs)) }
func (m *model) number() string { return fmt.Sprintf("+1805555%04d", m.rng.IntN(modelNumbers)) }

func (m *model) pickOne(choices ...string) string { return choices[m.rng.IntN(len(choices))] }

func (m *model) pickSome(choices ...string) (chosen []string) {
	for _, choice := range choices {
		if m.rng.IntN(3) == 0 {
			chosen = append(chosen, choice)
		}
	}
	return chosen
}

func (m *model) randomPerson(id string) contacts.Person {
	person := contacts.Person{
		ID:       id,
		Name:     "Test " + m.pickOne("Ash", "Birch"),
		Emails:   m.pickSome("p" + id + "@example.edu"),
		Language: m.pickOne("en", "es"),
		Zones:    m.pickSome("library", "science", "valley"),
		Groups:   m.pickSome("staff", "students"),
	}
	if m.rng.IntN(4) > 0 {
		person.Phones = []contacts.Phone{{Number: m.number(), Landline: m.rng.IntN(5) == 0}}
	}
	return person
}

func (m *model) devices(id string) (devices []contacts.Device) {
	for _, address := range m.pickSome("laptop-"+id, "tablet-"+id) {
		devices = append(devices, contacts.Device{Channel: notify.Kind(m.pickOne("push", "pager")), Address: address})
	}
	return devices
}

// editOutsideImport changes choices and visitors, as happens between imports and during them.
func (m *model) editOutsideImport() {
	for range 8 {
		id := m.id()
		m.choices[id] = directory.Choices{
			Language: m.pickOne("", "en", "es"), Voice: directory.Voice(m.pickOne("", "yes", "no")), Phones: m.pickSome(m.number()),
			Devices: m.devices(id),
		}
		m.write(func(tx *db.Tx) error { return directory.SetChoices(tx, id, m.choices[id]) })
	}
	visitor := m.randomPerson("")
	m.write(func(tx *db.Tx) (err error) {
		visitor.ID, err = directory.AddVisitor(tx, visitor)
		return err
	})
	m.visitors[visitor.ID] = visitor
	if len(m.visitors) > 5 {
		leaving := slices.Min(slices.Collect(maps.Keys(m.visitors)))
		delete(m.visitors, leaving)
		m.write(func(tx *db.Tx) error { return directory.RemoveVisitor(tx, leaving) })
	}
}

func (m *model) erase() {
	who, err := directory.Identify(m, m.id(), nil)
	must(m.t, err)
	must(m.t, directory.Erase(m.t.Context(), m.DB, m.clock, who, func(*db.Tx, directory.Erasure) error { return nil }))
	delete(m.imported, who.ContactID)
	delete(m.choices, who.ContactID)
}

// rows returns a file's rows, and the people whom they describe. Some people are spread over two rows.
func (m *model) rows() (rows []contacts.Person, people map[string]contacts.Person) {
	people = map[string]contacts.Person{}
	for range m.rng.IntN(2 * modelIDs) {
		id := m.id()
		if _, done := people[id]; done {
			continue
		}
		person, known := m.imported[id]
		if !known || m.rng.IntN(3) == 0 {
			person = m.randomPerson(id)
		}
		people[id] = person
		first, second := person, person
		if m.rng.IntN(2) == 0 {
			first.Emails, second.Phones, second.Zones = nil, nil, nil
			rows = append(rows, second)
		}
		rows = append(rows, first)
	}
	m.rng.Shuffle(len(rows), func(i, j int) { rows[i], rows[j] = rows[j], rows[i] })
	return rows, people
}

func (m *model) importFile() {
	job := directory.Import{Sync: m.rng.IntN(2) == 0, DryRun: m.rng.IntN(4) == 0, Force: m.rng.IntN(4) > 0}
	job.OnProblem = func(p contacts.Problem) {
		if !strings.Contains(p.Cause, "reach") {
			m.t.Errorf("a clean file has a problem: %s", p)
		}
	}
	job.OnProgress = func(float64) {
		m.editOutsideImport()
		m.checkAudience(m.audience(protocols.Everyone, "main")) // still the old roster
	}
	rows, people := m.rows()
	var added, changed, removed int
	next := maps.Clone(people)
	for id, person := range people {
		if before, known := m.imported[id]; !known {
			added++
		} else if !reflect.DeepEqual(before, person) {
			changed++
		}
	}
	for id, person := range m.imported {
		if _, listed := people[id]; !listed && job.Sync {
			removed++
		} else if !listed {
			next[id] = person
		}
	}

	report, err := m.tryImport(job, m.file(rows))
	expect(m.t, "added, changed, removed and unchanged",
		[]int{report.Added.Count, report.Changed.Count, report.Removed.Count, report.Unchanged},
		[]int{added, changed, removed, len(m.imported) - changed - removed})
	if removed*10 > len(m.imported) && report.GuardWarning == "" || changed+removed == 0 && report.GuardWarning != "" {
		m.t.Fatalf("with %d changed and %d removed, the guard says %q", changed, removed, report.GuardWarning)
	}
	stopped := report.GuardWarning != "" && !job.Force && !job.DryRun
	expect(m.t, fmt.Sprintf("being stopped (%v)", err), err != nil, stopped)
	if !stopped && !job.DryRun {
		m.imported = next
	}
}

// effectivePeople returns everybody as an alert should see them.
func (m *model) effectivePeople() []contacts.Person {
	all := slices.Collect(maps.Values(m.visitors))
	for id, person := range m.imported {
		chosen := m.choices[id]
		person.Language, person.PrefersVoice = cmp.Or(chosen.Language, person.Language), chosen.Voice == "yes"
		person.Devices = chosen.Devices
		for _, number := range chosen.Phones {
			others := slices.DeleteFunc(slices.Clone(person.Phones), func(p contacts.Phone) bool { return p.Number == number })
			person.Phones = slices.Concat(others, []contacts.Phone{{Number: number}})
		}
		all = append(all, person)
	}
	slices.SortFunc(all, byID)
	return all
}

func byID(a, b contacts.Person) int { return strings.Compare(a.ID, b.ID) }

func (m *model) check() {
	expect(m.t, "the export", m.export(), slices.SortedFunc(maps.Values(m.imported), byID))
	m.checkAudience(m.audience(protocols.Everyone, "main"))
	m.checkAudience(m.audience(protocols.Site, m.pickOne("science", "valley")))
	if len(m.imported) > 50 {
		m.checkAudience(m.audience(protocols.Site, "library").WithGroups([]string{"staff"}))
	}
	holders := map[string][]contacts.Person{}
	for _, person := range m.effectivePeople() {
		for _, phone := range person.Phones {
			holders[phone.Number] = append(holders[phone.Number], person)
		}
		for _, device := range person.Devices {
			found, err := m.current().WithAddress(m, device.Address)
			must(m.t, err)
			expect(m.t, "who has "+device.Address, found, []contacts.Person{person})
		}
	}
	for range 40 {
		number := m.number()
		found, err := m.current().WithPhone(m, number)
		must(m.t, err)
		expect(m.t, "who has "+number, found, holders[number])
	}
}

func (m *model) checkAudience(audience directory.Audience) {
	want := slices.DeleteFunc(m.effectivePeople(), func(p contacts.Person) bool { return !audience.Includes(p) })
	got := []contacts.Person{}
	for _, listed := range m.list(audience, 1+m.rng.IntN(100)) {
		got = append(got, listed.Person)
	}
	slices.SortFunc(got, byID)
	expect(m.t, "the audience", got, want)

	wantCounts, gotCounts := map[string]directory.LanguageCount{}, map[string]directory.LanguageCount{}
	for _, person := range want {
		c := wantCounts[person.Language]
		c.Language = person.Language
		c.People++
		c.Emails += len(person.Emails)
		c.Texts += len(directory.Addresses(person, notify.SMS))
		c.Calls += len(directory.Addresses(person, notify.Voice))
		c.AddDevices(person.Devices)
		wantCounts[person.Language] = c
	}
	counts, err := audience.Count(m)
	must(m.t, err)
	for _, census := range counts {
		gotCounts[census.Language] = census
	}
	expect(m.t, "the count", gotCounts, wantCounts)
}
