package directory

import (
	"cmp"
	"context"
	"errors"
	"io"
	"slices"
	"strings"

	"github.com/tocsin/tocsin/contacts"
	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/internal/platform/usererr"
)

// sortBatchSize is how many rows are sorted by id before they are written. A chunk then
// touches a few pages of the id index, not one per row, however the file is ordered. A file
// of minRowsToSort rows or fewer gains nothing, and keeps its own order.
const sortBatchSize, minRowsToSort = 128 * chunkSize, 4 * chunkSize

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
}

func (r *importRun) stageFile(ctx context.Context) error {
	var entries []contacts.Entry
	for more := true; more; more = len(entries) == sortBatchSize {
		from := r.roster.Progress()
		var err error
		if entries, err = r.readBatch(entries[:0]); err != nil {
			return err
		}
		progressPerRow := (r.roster.Progress() - from) / float64(len(entries))
		for chunk := range slices.Chunk(entries, chunkSize) {
			if err := r.write(ctx, db.Bulk, func(tx *db.Tx) error { return r.stageChunk(tx, chunk) }); err != nil {
				return err
			}
			if from += progressPerRow * float64(len(chunk)); r.OnProgress != nil {
				r.OnProgress(min(from, 1))
			}
		}
		if len(r.keys) >= maxKeys {
			if err := r.writeKeys(ctx); err != nil {
				return err
			}
		}
	}
	return nil
}

func (r *importRun) readBatch(entries []contacts.Entry) ([]contacts.Entry, error) {
	for len(entries) < sortBatchSize {
		entry, err := r.roster.Next()
		if errors.Is(err, io.EOF) {
			break
		}
		if err != nil {
			return nil, usererr.Invalid.Errorf("%v; nothing was changed", err)
		}
		for _, problem := range entry.Problems {
			r.reportProblem(problem)
		}
		entry.Problems = nil
		switch {
		case entry.Removed:
			r.departed[entry.Person.ID] = true
		case entry.Skipped:
			r.skipped++
		default:
			entries = append(entries, entry)
		}
	}
	if len(entries) > minRowsToSort {
		slices.SortFunc(entries, func(a, b contacts.Entry) int {
			return cmp.Or(strings.Compare(a.Person.ID, b.Person.ID), a.Row-b.Row)
		})
	}
	return entries, nil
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
}

func (r *importRun) stageChunk(tx *db.Tx, entries []contacts.Entry) error {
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
		pending[entry.Person.ID].add(entry)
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

func (s *pendingPerson) add(entry contacts.Entry) {
	if s.old != nil {
		entry.Person = entry.Over(s.old.imported())
	}
	if s.merged != nil {
		entry.Person = entry.Merge(*s.merged)
	}
	s.merged = &entry.Person
}

// reconcile reports whether a person needs a new version. It keeps the old version in the new generation only if not.
func (r *importRun) reconcile(tx *db.Tx, s *pendingPerson) (differs bool, err error) {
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
	if r.leavesToOtherSource(*s.old, differs) {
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

// retireAbsent does a sync's removals, and returns the ids of those versions. A partial file
// lists only changes, so it removes only the people that it marks as removed.
func (r *importRun) retireAbsent(ctx context.Context) ([]int64, error) {
	if !r.Sync {
		return nil, nil
	}
	type member struct {
		ID        int64
		ContactID string
		Shared    bool
	}
	var absent []int64
	visitRow := func(m member) error {
		switch {
		case r.seen[m.ID] || r.roster.Partial() && !r.departed[m.ContactID]:
		case m.Shared:
			r.listings[m.ID] = false
		default:
			absent = append(absent, m.ID)
		}
		return nil
	}
	err := db.Each(r.db, visitRow,
		`SELECT id, contact_id, shared FROM people WHERE id <= ? AND until = ? AND kind = '' AND (source = ? OR shared = 1)`,
		r.lastOldID, endOfTime, r.Source)
	if err != nil {
		return nil, err
	}
	return absent, r.inChunks(ctx, absent, r.retire)
}
