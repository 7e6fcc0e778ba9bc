// Package college generates a sample college for the demo and the benchmarks. Its first 80,000 phone numbers are in the
// 555-01xx range reserved for fiction, and its addresses are at example.edu.
package college

import (
	"fmt"
	"math/rand/v2"
	"strings"

	"github.com/tocsin/tocsin/contacts"
)

// Zones is the sample college's campuses and buildings.
var Zones = []contacts.Zone{
	{ID: "main", Name: "Main Campus"},
	{ID: "science", Name: "Science Building", Parent: "main"},
	{ID: "library", Name: "Library", Parent: "main"},
	{ID: "gym", Name: "Gymnasium", Parent: "main"},
	{ID: "student-center", Name: "Student Center", Parent: "main"},
	{ID: "admin", Name: "Building B", Parent: "main"},
	{ID: "valley", Name: "Valley Center"},
}

// An Officer is somebody in a line of succession.
type Officer struct {
	ID, Title string
}

// Officers is the college's leadership. The first nine are its line of authority, in order.
var Officers = []Officer{
	{"president", "President"},
	{"vp-instruction", "Vice President, Instruction"},
	{"vp-students", "Vice President, Student Services"},
	{"vp-admin", "Vice President, Administrative Services"},
	{"senior-admin", "Designated Senior Administrator"},
	{"police-chief", "Police Chief"},
	{"police-sergeant", "Police Sergeant"},
	{"police-officer", "On-Duty Police Officer"},
	{"emergency-coordinator", "Emergency Services Coordinator"},
	{"public-affairs", "Director of Public Affairs"},
	{"marketing", "Marketing Manager"},
	{"risk", "Risk Manager"},
	{"nurse", "College Nurse"},
	{"community", "Community Relations Officer"},
	{"research", "Director of Research and Planning"},
	{"facilities", "Director of Facilities"},
	{"purchasing", "Purchasing Supervisor"},
	{"business", "Director of Business Services"},
}

var (
	givenNames = strings.Fields(`Ada Amir Ana Bao Ben Carmen Chloé Dana Diego Elena Eli Fatima Grace Hana Ian Imani
		Jamal José June Kai Lena Luis Maya Mei Nadia Noah Omar Priya Quinn Rosa Sam Sofía Tariq Uma Víctor Wen Yara Zoe`)
	surnames = strings.Fields(`Abara Alvarez Baker Castillo Chen Diaz Ellis Flores García Haddad Ito Jensen Kaur Lefèvre
		López Muñoz Nguyen Novak O'Neil Okafor Park Quintero Reyes Rossi Singh Tran Usman Vega Walsh Xiong Young Zamora`)
)

// phoneNumber counts through the area codes, from 805, and then through the hundreds of the 555 exchange.
func phoneNumber(i int) string {
	const areaCodes = 800
	return fmt.Sprintf("+1%d555%02d%02d", 200+(605+i/100)%areaCodes, 1+i/100/areaCodes, i%100)
}

// People returns the officers and then others, count in all. It is the same every time.
func People(count int) []contacts.Person {
	rng := rand.New(rand.NewPCG(1, 1))
	people := make([]contacts.Person, count)
	for i := range people {
		people[i] = generatePerson(rng, i)
	}
	return people
}

func generatePerson(rng *rand.Rand, i int) contacts.Person {
	person := contacts.Person{
		ID:       fmt.Sprintf("%05d", i),
		Name:     givenNames[rng.IntN(len(givenNames))] + " " + surnames[rng.IntN(len(surnames))],
		Phones:   []contacts.Phone{{Number: phoneNumber(i)}},
		Language: "en",
		Zones:    []string{Zones[rng.IntN(len(Zones))].ID},
		Groups:   []string{"students"},
	}
	if i < len(Officers) {
		person.ID, person.Zones, person.Groups = Officers[i].ID, []string{"admin"}, []string{"leadership", "staff"}
		person.Emails = []string{person.ID + "@example.edu"}
		return person
	}
	person.Emails = []string{"p" + person.ID + "@example.edu"}
	if rng.IntN(5) == 0 {
		person.Language = "es"
	}
	switch roll := rng.IntN(1000); {
	case roll < 4:
		person.Phones[0].Landline, person.Groups = true, []string{"staff"}
	case roll < 40:
		person.Phones = nil
	case roll < 120:
		person.Groups = []string{"faculty"}
	case roll < 180:
		person.Groups = []string{"staff"}
	}
	return person
}
