package directory_test

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/tocsin/tocsin/internal/delivery/directory"
)

type guardRow struct{ id, phone, email, zones, groups string }

// guardFile lists 200 people, of whom the last 10 are at the valley site. It applies change to those from first up to end.
func guardFile(first, end int, change func(*guardRow)) string {
	file := "id,name,phone,email,zones,groups\n"
	for i := range 200 {
		row := guardRow{fmt.Sprint("p", i), fmt.Sprintf("805555%04d", i), fmt.Sprint("p", i, "@example.edu"), "science", ""}
		row.groups = "staff;cert"
		if i >= 190 {
			row.zones = "valley"
		}
		if first <= i && i < end {
			change(&row)
		}
		if row.id != "" {
			file += fmt.Sprintf("%s,Test Ash,%s,%s,%s,%s\n", row.id, row.phone, row.email, row.zones, row.groups)
		}
	}
	return file
}

var (
	wholeFile = guardFile(0, 0, nil)
	leave     = func(r *guardRow) { r.id = "" }
	losses    = map[string]struct {
		change func(*guardRow)
		want   string
	}{
		"removed":         {leave, "remove %d of 200 people"},
		"phones blank":    {func(r *guardRow) { r.phone = "" }, "phone number for %d of 200"},
		"phones replaced": {func(r *guardRow) { r.phone = "8055559999" }, "phone number for %d of 200"},
		"now landlines":   {func(r *guardRow) { r.phone += " (landline)" }, "phone number for %d of 200"},
		"emails blank":    {func(r *guardRow) { r.email = "" }, "email address for %d of 200"},
		"groups blank":    {func(r *guardRow) { r.groups = "" }, "a group for %d of 200"},
		"one group gone":  {func(r *guardRow) { r.groups = "staff;other" }, "a group for %d of 200"},
		"moved":           {func(r *guardRow) { r.zones = "valley" }, "take %d of 200 people out of their site"},
		"zones blank":     {func(r *guardRow) { r.zones = "" }, "take %d of 200 people out of their site"},
	}
	fullSync = directory.Import{Sync: true}
)

func (s fixture) expectStopped(job directory.Import, file, want string) {
	s.t.Helper()
	before := s.export()
	if _, err := s.tryImport(job, file); err == nil || !strings.Contains(err.Error(), want) {
		s.t.Fatalf("the error is %v, want %q", err, want)
	}
	expect(s.t, "the roster", s.export(), before)
}

func TestTheGuardStopsEachKindOfMassLoss(t *testing.T) {
	for name, c := range losses {
		t.Run(name, func(t *testing.T) {
			s := open(t)
			s.mustImport(fullSync, wholeFile)
			s.expectStopped(directory.Import{Sync: name == "removed"}, guardFile(0, 21, c.change), fmt.Sprintf(c.want, 21))
			s.mustImport(fullSync, guardFile(0, 20, c.change))
		})
	}
}

func TestTheGuardAddsUpAWeek(t *testing.T) {
	const day = 24 * time.Hour
	for name, c := range losses {
		t.Run(name, func(t *testing.T) {
			s := open(t)
			s.mustImport(fullSync, wholeFile)
			for _, end := range []int{8, 16} {
				s.clock.Advance(3 * day)
				s.mustImport(fullSync, guardFile(0, end, c.change))
			}
			s.clock.Advance(3 * day)
			s.expectStopped(fullSync, guardFile(0, 24, c.change), "last 7 days")
			s.expectStopped(fullSync, guardFile(0, 24, c.change), fmt.Sprintf(c.want, 24))

			s.clock.Advance(day) // the first step is now a week old
			s.mustImport(fullSync, guardFile(0, 24, c.change))
			s.mustImport(directory.Import{Sync: true, Force: true}, guardFile(0, 40, c.change))
			s.mustImport(fullSync, guardFile(0, 48, c.change)) // what was confirmed is not counted again
		})
	}
}

func TestTheGuardCoversPeopleAddedDuringTheWeek(t *testing.T) {
	s := open(t)
	s.mustImport(fullSync, guardFile(0, 150, leave))
	s.clock.Advance(30 * 24 * time.Hour)
	s.mustImport(fullSync, wholeFile)
	s.mustImport(fullSync, guardFile(0, 15, leave))
	s.expectStopped(fullSync, guardFile(0, 30, leave), "remove 30 of 200")
}

func TestTheGuardProtectsASmallSiteAndTheLineOfSuccession(t *testing.T) {
	s := open(t)
	s.mustImport(fullSync, wholeFile)
	s.expectStopped(fullSync, guardFile(190, 196, leave), "remove 6 of 10 people at Valley Center")
	s.expectStopped(fullSync, guardFile(190, 200, func(r *guardRow) { r.zones = "main" }), "take 10 of 10")
	s.expectStopped(directory.Import{Protected: []string{"p0"}}, guardFile(0, 1, losses["phones blank"].change),
		"no phone number for p0")
}

func TestTheGuardAllowsWhatCutsNobodyOff(t *testing.T) {
	s := open(t)
	s.mustImport(fullSync, wholeFile)
	for range 4 { // people who come back are not lost
		s.mustImport(fullSync, guardFile(0, 15, leave))
		s.mustImport(fullSync, wholeFile)
	}
	s.mustImport(fullSync, guardFile(0, 190, func(r *guardRow) { r.zones = "library" }))
	s.mustImport(fullSync, guardFile(0, 190, func(r *guardRow) {
		r.phone, r.email, r.zones = r.phone+";8055559999", r.email+";x"+r.email, "gym;valley"
		r.groups += ";wardens"
	}))
	s.mustImport(directory.Import{}, "id,name\np1,Test Birch\np2,Test Birch\np3,Test Birch\n")
}
