package directory

import (
	"context"
	"errors"
	"io"
	"slices"
	"sync"

	"github.com/tocsin/tocsin/contacts"
	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/internal/platform/usererr"
)

// An importRun stages the difference between a file and the current generation.
type importRun struct {
	Import
	*staging
	roster *contacts.Roster
	// seen marks, by id, the old versions of the people who are in the file.
	seen     []bool
	listings listingChanges
	// departed holds the ids that the file marks as removed.
	departed          map[string]bool
	problems, skipped int
	// described holds what students' rows have said of people who are stored as on site, until their own row comes.
	described map[string]contacts.Person
	// counting is the count of guardians, which goes on while the change is checked.
	counting sync.WaitGroup
}

func (r *importRun) stageFile(ctx context.Context) (err error) {
	reading, stop := context.WithCancel(ctx)
	defer stop()
	for b := range readAhead(reading, r.roster) {
		if err == nil {
			err = r.stageBatch(ctx, b)
		}
		if err != nil {
			stop()
		}
	}
	return err
}

func (r *importRun) stageBatch(ctx context.Context, b batch) error {
	for _, problem := range b.problems {
		r.reportProblem(problem)
	}
	if b.err != nil && !errors.Is(b.err, io.EOF) {
		return b.err
	}
	for _, id := range b.departed {
		r.departed[id] = true
	}
	r.skipped += b.skipped
	progress, progressPerRow := b.from, (b.to-b.from)/float64(len(b.entries))
	for chunk := range slices.Chunk(b.entries, chunkSize) {
		if err := r.write(ctx, db.Bulk, func(tx *db.Tx) error { return r.stageChunk(tx, chunk) }); err != nil {
			return err
		}
		if progress += progressPerRow * float64(len(chunk)); r.OnProgress != nil {
			r.OnProgress(min(progress, 1))
		}
		clear(chunk) // so that its memory is free for the batch that is being read
	}
	if len(r.keys) >= maxKeys {
		return r.writeKeys(ctx)
	}
	return nil
}

func (r *importRun) reportProblem(problem contacts.Problem) {
	r.problems++
	if r.OnProblem != nil {
		r.OnProblem(problem)
	}
}

// A pendingPerson is one person in a chunk: their old version, the version staged by earlier
// chunks, and the result of merging the rows so far.
type pendingPerson struct {
	old, staged *version
	choices     Choices
	merged      *contacts.Person
	// inStudentsRow is set for an adult whom a student's row describes.
	inStudentsRow bool
}

func (r *importRun) stageChunk(tx *db.Tx, entries []*contacts.Entry) error {
	var ids []string
	pending := make(map[string]*pendingPerson, len(entries))
	for _, entry := range entries {
		if id := entry.Person.ID; pending[id] == nil {
			ids, pending[id] = append(ids, id), &pendingPerson{}
		}
	}
	if err := r.loadStored(tx, ids, pending); err != nil {
		return err
	}
	for _, entry := range entries {
		r.add(pending[entry.Person.ID], *entry)
	}
	var changed []*pendingPerson
	for _, id := range ids {
		differs, err := r.reconcile(tx, pending[id])
		if err != nil {
			return err
		}
		if differs {
			changed = append(changed, pending[id])
		}
	}
	first, err := tx.NextIDs("people", len(changed))
	for i := 0; err == nil && i < len(changed); i++ {
		v := newVersion(first+int64(i), r.new, *changed[i].merged).withChoices(changed[i].choices)
		err = r.insert(tx, r.withSource(v, changed[i].old))
	}
	return err
}

// loadStored fills in the stored versions and choices of the pending people.
func (r *importRun) loadStored(tx *db.Tx, ids []string, pending map[string]*pendingPerson) error {
	assign := func(v version) error {
		s := pending[v.ContactID]
		switch {
		case v.Kind != fromFile:
			return usererr.Invalid.Errorf("the id %s is a visitor's, so nothing was changed: give that row another", v.ContactID)
		case v.Since == r.new:
			s.staged, s.merged = &v, new(v.imported())
		case r.seen[v.ID] && s.merged == nil:
			s.old, s.merged = &v, new(v.imported())
		default:
			s.old = &v
		}
		return nil
	}
	err := db.Each(tx, assign, selectPeople+`WHERE contact_id IN `+chunkPlaceholders+` AND until > ?`, padToChunk(ids, r.old)...)
	if err != nil {
		return err
	}
	type choiceRow struct {
		ContactID, Language string
		Voice               Voice
		Phones              []string
		Devices             []contacts.Device
	}
	keep := func(c choiceRow) error {
		pending[c.ContactID].choices = Choices{c.Language, c.Voice, c.Phones, c.Devices}
		return nil
	}
	return db.Each(tx, keep,
		`SELECT contact_id, language, voice, phones, devices FROM choices WHERE contact_id IN `+chunkPlaceholders, padToChunk(ids)...)
}

func (r *importRun) add(s *pendingPerson, entry contacts.Entry) {
	read := entry.Person
	s.inStudentsRow = s.inStudentsRow || entry.SecondHand()
	earlier, onlyDescribed := r.described[read.ID]
	if s.old != nil {
		entry.Person = entry.Over(s.old.imported())
	}
	// A student's row keeps all that is stored of an adult on site, unless the file has the last word on them.
	switch isDescribed := read.Role != entry.Person.Role && entry.Person.Role == contacts.OnSite; {
	case isDescribed && (s.merged != nil && !onlyDescribed || r.Sync && !r.roster.Partial()):
		entry.Person = read
	case isDescribed && onlyDescribed:
		r.described[read.ID] = contacts.Entry{Person: read}.Merge(earlier)
	case isDescribed:
		r.described[read.ID] = read
	case onlyDescribed:
		s.merged = &earlier
		delete(r.described, read.ID)
	}
	if s.merged != nil {
		entry.Person = entry.Merge(*s.merged)
	}
	// An export has no column for the role, so it is by a group that they are known again.
	if entry.Person.Role != contacts.OnSite && len(entry.Person.Groups) == 0 {
		entry.Person.Groups = []string{string(entry.Person.Role)}
	}
	s.merged = &entry.Person
}

// reconcile reports whether a person needs a new version. It keeps the old version in the new generation only if not.
func (r *importRun) reconcile(tx *db.Tx, s *pendingPerson) (differs bool, err error) {
	if s.old != nil {
		r.keepLDAPStaffOnSite(s)
		if err := r.keepSiblingsAddresses(tx, s); err != nil {
			return false, err
		}
	}
	if s.staged != nil && len(changedFields(s.staged.imported(), *s.merged)) == 0 { // as for a guardian of several students
		return false, nil
	}
	if s.staged != nil {
		if err := r.delete(tx, *s.staged); err != nil {
			return false, err
		}
	}
	if s.old == nil {
		return true, nil
	}
	r.seen[s.old.ID] = true
	differs = len(changedFields(s.old.imported(), *s.merged)) > 0
	if r.leavesToOtherSource(*s.old, *s.merged, differs) {
		differs = false
	}
	switch stays := s.old.in(r.new); {
	case differs && stays:
		err = r.retire(tx, *s.old)
	case !differs && !stays:
		err = r.restore(tx, *s.old)
	}
	return differs, err
}

// keepSiblingsAddresses stops a file that may cover only one school from taking every phone, or every email, from an adult
// of several students. They may have come from the row of a student who is not in this file.
func (r *importRun) keepSiblingsAddresses(tx *db.Tx, s *pendingPerson) error {
	losesPhones := len(s.merged.Phones) == 0 && len(s.old.Phones) > 0
	losesEmails := len(s.merged.Emails) == 0 && len(s.old.Emails) > 0
	if r.Sync || !s.inStudentsRow || s.merged.Role == contacts.OnSite || !losesPhones && !losesEmails {
		return nil
	}
	students, err := r.old.StudentsOf(tx, s.old.ContactID)
	if err != nil || len(students) < 2 {
		return err
	}
	stored := s.old.imported()
	if losesPhones {
		s.merged.Phones = stored.Phones
	}
	if losesEmails {
		s.merged.Emails = stored.Emails
	}
	return nil
}
