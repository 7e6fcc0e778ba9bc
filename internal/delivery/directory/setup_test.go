package directory_test

import (
	"bytes"
	"io"
	"reflect"
	"testing"
	"time"

	"github.com/tocsin/tocsin/contacts"
	"github.com/tocsin/tocsin/internal/auth"
	"github.com/tocsin/tocsin/internal/delivery/directory"
	"github.com/tocsin/tocsin/internal/demo/college"
	"github.com/tocsin/tocsin/internal/platform/clock"
	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/internal/test/testenv"
	"github.com/tocsin/tocsin/protocols"
)

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func expect[T any](t testing.TB, what string, got, want T) {
	t.Helper()
	if !reflect.DeepEqual(got, want) {
		t.Fatalf("%s is\n%+v, want\n%+v", what, got, want)
	}
}

// A fixture is an empty database for the sample college's zones.
type fixture struct {
	*db.DB
	t     *testing.T
	clock *clock.Fake
	zones *contacts.Zones
}

func open(t *testing.T) fixture {
	t.Parallel()
	database, err := db.Open(t.Context(), testenv.Database(t))
	must(t, err)
	t.Cleanup(func() { database.Close() })
	zones, err := contacts.NewZones(college.Zones)
	must(t, err)
	return fixture{database, t, clock.NewFake(time.Date(2027, time.March, 2, 18, 0, 0, 0, time.UTC)), zones}
}

func (s fixture) tryImport(job directory.Import, file string) (directory.Report, error) {
	job.DB, job.Clock = s.DB, s.clock
	content := io.NewSectionReader(bytes.NewReader([]byte(file)), 0, int64(len(file)))
	return job.RunBytes(s.t.Context(), auth.Operator("registrar"), content, contacts.ReadOptions{Zones: s.zones})
}

func (s fixture) mustImport(job directory.Import, file string) directory.Report {
	s.t.Helper()
	report, err := s.tryImport(job, file)
	must(s.t, err)
	return report
}

func (s fixture) file(people []contacts.Person) string {
	file, err := college.Roster(people)
	must(s.t, err)
	return string(file)
}

func (s fixture) write(work func(*db.Tx) error) {
	s.t.Helper()
	must(s.t, s.Write(s.t.Context(), db.Progress, work))
}

func (s fixture) current() directory.Generation {
	current, err := directory.Current(s)
	must(s.t, err)
	return current
}

func (s fixture) export() (people []contacts.Person) {
	must(s.t, s.current().Each(s, func(p contacts.Person) error {
		people = append(people, p)
		return nil
	}))
	return people
}

func (s fixture) audience(reach protocols.Reach, zones ...string) directory.Audience {
	return directory.NewAudience(s.current(), s.zones, zones, reach)
}

// list reads a whole audience, in pages of some size.
func (s fixture) list(audience directory.Audience, page int) (all []directory.ListedPerson) {
	for from := (directory.Cursor{}); !from.Done(); {
		listed, next, err := audience.List(s, from, page)
		must(s.t, err)
		all, from = append(all, listed...), next
	}
	return all
}

func (s fixture) rows(table string) int {
	count, err := db.One[int](s, `SELECT COUNT(*) FROM `+table)
	must(s.t, err)
	return count
}

func idsOf(listed []directory.ListedPerson) (ids []string) {
	for _, person := range listed {
		ids = append(ids, person.ID)
	}
	return ids
}
