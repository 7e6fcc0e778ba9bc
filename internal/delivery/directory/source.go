package directory

import (
	"context"
	"maps"
	"slices"

	"github.com/tocsin/tocsin/contacts"
	"github.com/tocsin/tocsin/internal/auth"
	"github.com/tocsin/tocsin/internal/platform/clock"
	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/internal/platform/journal"
)

// A Source is where an import's people come from. A person stays on the roster while either source lists them. When
// both do and they differ, the file's details are used, unless the file has them only as a student's adult.
type Source string

// The sources.
const (
	Files Source = ""
	LDAP  Source = "ldap"
)

func (s Source) other() Source {
	if s == LDAP {
		return Files
	}
	return LDAP
}

// ofSource is a SQL condition for the people whom an import answers for: its source's own, and any that it takes over.
// It takes the source, the new generation and the source again.
func ofSource(table string) string {
	return `(` + table + `.source = ? OR EXISTS (
		SELECT 1 FROM people later WHERE later.contact_id = ` + table + `.contact_id AND later.until > ? AND later.source = ?))`
}

// listingChanges holds, by version id, the people whom an import's source starts (true) or stops (false) listing while
// the other source has them. Their details do not change, so they get no new version.
type listingChanges map[int64]bool

// leavesToOtherSource reports whether a person's stored details stay as the other source gave them. A row that changes
// nothing does not take a person over, so that importing an export does not stop their updates from LDAP.
func (r *importRun) leavesToOtherSource(old version, read contacts.Person, differs bool) bool {
	comesOnSite := old.Role != contacts.OnSite && read.Role == contacts.OnSite
	if old.Source == r.Source || r.Source == Files && differs || comesOnSite {
		return false
	}
	if !old.Shared {
		r.listings[old.ID] = true
	}
	return true
}

// keepLDAPStaffOnSite stops a file from making a guardian of an employee whom LDAP lists, who would then get no
// instructions. Their students still link to them.
func (r *importRun) keepLDAPStaffOnSite(s *pendingPerson) {
	inLDAP := s.old.Source == LDAP || s.old.Shared
	if r.Source != Files || !inLDAP || s.old.Role != contacts.OnSite || s.merged.Role == contacts.OnSite {
		return
	}
	stored := s.old.imported()
	both := contacts.Entry{Person: *s.merged}.Merge(stored)
	if len(both.Phones)+len(both.Emails) > len(stored.Phones)+len(stored.Emails) {
		r.reportProblem(contacts.Problem{Value: stored.ID, Cause: "is also in the directory, and so stays on site. " +
			"The file has a phone or email for them that is not used: add it to the directory"})
	}
	s.merged = &stored
}

// withSource marks a new version with its source, and with whether the other one lists the person too.
func (r *importRun) withSource(v version, old *version) version {
	v.Source, v.Shared = r.Source, old != nil && (old.Shared || old.Source != r.Source)
	return v
}

// saveListings needs no undoing if the import then fails, since it records only what the source really lists.
func (s *staging) saveListings(ctx context.Context, source Source, changes listingChanges) error {
	return s.inChunks(ctx, slices.Sorted(maps.Keys(changes)), func(tx *db.Tx, v version) error {
		return tx.Exec(`UPDATE people SET source = ?, shared = ? WHERE id = ?`, source.other(), changes[v.ID], v.ID)
	})
}

// LDAPCounts counts the people whom LDAP lists.
type LDAPCounts struct {
	People int
	// AlsoInFile counts those whom a file lists too.
	AlsoInFile int
}

// CountLDAP counts the people on the current roster whom LDAP lists.
func CountLDAP(r db.Reader) (LDAPCounts, error) {
	current, err := Current(r)
	if err != nil {
		return LDAPCounts{}, err
	}
	return db.One[LDAPCounts](r, `
		SELECT COUNT(*), COUNT(*) FILTER (WHERE shared = 1) FROM people
		WHERE until > ? AND since <= ? AND (source = ? OR shared = 1)`, current, current, LDAP)
}

// DetachLDAP treats everybody whom LDAP lists as if they had come from a file, and returns how many. It removes nobody.
func DetachLDAP(ctx context.Context, database *db.DB, c clock.Clock, by auth.Actor) (int, error) {
	if err := by.May(auth.Administer); err != nil {
		return 0, err
	}
	s, err := stage(ctx, database, c)
	if err != nil {
		return 0, err
	}
	changes := listingChanges{}
	unlist := func(id int64) error {
		changes[id] = false
		return nil
	}
	err = db.Each(database, unlist, `SELECT id FROM people WHERE until = ? AND (source = ? OR shared = 1)`, endOfTime, LDAP)
	if err == nil {
		err = s.saveListings(ctx, LDAP, changes)
	}
	if err == nil {
		err = s.apply(ctx, func(tx *db.Tx) error {
			type facts struct {
				People int `json:"people"`
			}
			act := journal.Act{At: c.Now(), Actor: by.Name, Event: "roster.ldap_detached", Subject: journal.About("roster", s.new)}
			return journal.Append(tx, act, facts{len(changes)})
		})
	}
	if err != nil {
		return 0, s.discard(ctx, err)
	}
	return len(changes), nil
}
