package contacts_test

import (
	"errors"
	"fmt"
	"io"
	"log"
	"os"
	"strings"

	"github.com/tocsin/tocsin/contacts"
)

// This program cleans up a registrar's export. It reads the file, lists the problems, and writes standard CSV.
func Example() {
	zones, err := contacts.NewZones([]contacts.Zone{
		{ID: "main", Name: "Main Campus"},
		{ID: "science", Name: "Science Building", Parent: "main"},
	})
	if err != nil {
		log.Fatal(err)
	}

	// An *os.File and its size work the same way, and the file may also be an .xlsx workbook.
	file := strings.NewReader(`PIDM,Student Name,Cell Phone,E-mail Address,Language,Building
00017,"Lee, Ann",(805) 555-0101,Ann.Lee@example.edu,Spanish,Science Building
00018,"Park, Sam",555-0102,sam.park@example.edu,,Main Campus
`)
	roster, err := contacts.OpenRoster(file, file.Size(), contacts.ReadOptions{
		Zones: zones,
		// Common headers are recognized automatically, so only the unusual one needs a mapping.
		Columns: []contacts.ColumnName{{Header: "PIDM", Field: contacts.FieldID}},
	})
	if err != nil {
		log.Fatal(err)
	}

	var people []contacts.Person
	for {
		entry, err := roster.Next()
		if errors.Is(err, io.EOF) {
			break
		}
		if err != nil {
			log.Fatal(err) // the whole file is unreliable, so use none of it
		}
		for _, problem := range entry.Problems {
			fmt.Println(problem)
		}
		if !entry.Skipped {
			people = append(people, entry.Person) // see Entry.Merge if an id can be on several rows
		}
	}
	if err := roster.Close(); err != nil {
		log.Fatal(err)
	}

	writer := contacts.NewRosterWriter(os.Stdout)
	for _, person := range people {
		if err := writer.Write(person); err != nil {
			log.Fatal(err)
		}
	}
	if err := writer.Flush(); err != nil {
		log.Fatal(err)
	}
	// Output:
	// row 3, column "Cell Phone": "555-0102" has no area code: write the whole number
	// id,name,phone,email,language,zones,groups
	// 00017,Ann Lee,+18055550101,ann.lee@example.edu,es,science,
	// 00018,Sam Park,,sam.park@example.edu,en,main,
}

// An import keeps stored values that the file has no column for, or that it could not read.
func ExampleEntry_Over() {
	zones, err := contacts.NewZones([]contacts.Zone{{ID: "main", Name: "Main Campus"}})
	if err != nil {
		log.Fatal(err)
	}
	file := strings.NewReader("id,phone,email\n17,555-01,ann@new.example.edu\n")
	roster, err := contacts.OpenRoster(file, file.Size(), contacts.ReadOptions{Zones: zones})
	if err != nil {
		log.Fatal(err)
	}
	entry, err := roster.Next()
	if err := errors.Join(err, roster.Close()); err != nil {
		log.Fatal(err)
	}

	updated := entry.Over(contacts.Person{
		ID:       "17",
		Name:     "Ann Lee",
		Phones:   []contacts.Phone{{Number: "+18055550101"}},
		Emails:   []string{"ann@old.example.edu"},
		Language: "es",
	})
	fmt.Println(updated.Name, updated.Language, updated.Phones, updated.Emails)
	// Output: Ann Lee es [+18055550101] [ann@new.example.edu]
}

func ExampleParsePhone() {
	for _, text := range []string{"(805) 555-0101", "805.555.0102 ext. 12 (desk)", "+44 20 7946 0958", "555-0103"} {
		phone, err := contacts.ParsePhone(text, "US")
		if err != nil {
			fmt.Println(err)
			continue
		}
		fmt.Println(phone)
	}
	// Output:
	// +18055550101
	// +18055550102 x12 (landline)
	// +442079460958
	// the phone number has no area code: write the whole number
}

func ExampleZones_Within() {
	zones, err := contacts.NewZones([]contacts.Zone{
		{ID: "main", Name: "Main Campus"},
		{ID: "science", Name: "Science Building", Parent: "main"},
		{ID: "science-2", Name: "Science Second Floor", Parent: "science"},
		{ID: "gym", Name: "Gym", Parent: "main"},
	})
	if err != nil {
		log.Fatal(err)
	}
	building, err := zones.Find("science building")
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(zones.Within(building.ID), "at", zones.Site(building.ID))
	// Output: [science science-2] at main
}
