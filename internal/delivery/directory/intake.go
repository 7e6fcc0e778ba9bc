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

// batch is how many rows are put in order of id before they are written. A slice then
// touches a few pages of the index of ids, however the file is sorted, and not one for each row.
// A file of a few slices has nothing to gain, and keeps its own order.
const batch, few = 128 * slice, 4 * slice

// An importRun stages the difference between a file and the current generation.
type importRun struct {
	Import
	*staging
	roster *contacts.Roster
	// seen marks, by id, the old versions of the people who are in the file.
	seen []bool
	// left holds those whom the file says have left.
	left              map[string]bool
	problems, skipped int
}

func (r *importRun) takeIn(ctx context.Context) error {
	var entries []contacts.Entry
	for more := true; more; more = len(entries) == batch {
		from := r.roster.Progress()
		var err error
		if entries, err = r.readBatch(entries[:0]); err != nil {
			return err
		}
		each := (r.roster.Progress() - from) / float64(len(entries))
		for some := range slices.Chunk(entries, slice) {
			if err := r.write(ctx, db.Bulk, func(tx *db.Tx) error { return r.put(tx, some) }); err != nil {
				return err
			}
			if from += each * float64(len(some)); r.OnProgress != nil {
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
	for len(entries) < batch {
		entry, err := r.roster.Next()
		if errors.Is(err, io.EOF) {
			break
		}
		if err != nil {
			return nil, usererr.Invalid.Errorf("%v; nothing was changed", err)
		}
		for _, problem := range entry.Problems {
			r.report(problem)
		}
		entry.Problems = nil
		switch {
		case entry.Removed:
			r.left[entry.Person.ID] = true
		case entry.Skipped:
			r.skipped++
		default:
			entries = append(entries, entry)
		}
	}
	if len(entries) > few {
		slices.SortFunc(entries, func(a, b contacts.Entry) int {
			return cmp.Or(strings.Compare(a.Person.ID, b.Person.ID), a.Row-b.Row)
		})
	}
	return entries, nil
}

func (r *importRun) report(problem contacts.Problem) {
	r.problems++
	if r.OnProblem != nil {
		r.OnProblem(problem)
	}
}

// A subject is one person in a slice: as they were, as earlier slices left them, and as the rows so far make them.
type subject struct {
	old, staged *version
	choices     Choices
	made        *contacts.Person
}

func (r *importRun) put(tx *db.Tx, entries []contacts.Entry) error {
	var ids []string
	subjects := make(map[string]*subject, len(entries))
	for _, entry := range entries {
		if id := entry.Person.ID; subjects[id] == nil {
			ids, subjects[id] = append(ids, id), &subject{}
		}
	}
	if err := r.recall(tx, ids, subjects); err != nil {
		return err
	}
	for _, entry := range entries {
		subjects[entry.Person.ID].add(entry)
	}
	var fresh []*subject
	for _, id := range ids {
		differs, err := r.makeWay(tx, subjects[id])
		if err != nil {
			return err
		}
		if differs {
			fresh = append(fresh, subjects[id])
		}
	}
	first, err := tx.NextIDs("people", len(fresh))
	for i := 0; err == nil && i < len(fresh); i++ {
		err = r.insert(tx, newVersion(first+int64(i), r.new, *fresh[i].made).with(fresh[i].choices))
	}
	return err
}

// recall fills in what is stored about the subjects.
func (r *importRun) recall(tx *db.Tx, ids []string, subjects map[string]*subject) error {
	place := func(v version) error {
		s := subjects[v.ContactID]
		switch {
		case v.Kind != fromFile:
			return usererr.Invalid.Errorf("the id %s is a visitor's, so nothing was changed: give that row another", v.ContactID)
		case v.Since == r.new:
			s.staged, s.made = &v, new(v.filed())
		case r.seen[v.ID] && s.made == nil:
			s.old, s.made = &v, new(v.filed())
		default:
			s.old = &v
		}
		return nil
	}
	if err := db.Each(tx, place, selectPeople+`WHERE contact_id IN `+sliceOf+` AND until > ?`, padded(ids, r.old)...); err != nil {
		return err
	}
	type chosen struct {
		ContactID, Language string
		Voice               Voice
		Phones              []string
	}
	keep := func(c chosen) error {
		subjects[c.ContactID].choices = Choices{c.Language, c.Voice, c.Phones}
		return nil
	}
	return db.Each(tx, keep, `SELECT contact_id, language, voice, phones FROM choices WHERE contact_id IN `+sliceOf, padded(ids)...)
}

func (s *subject) add(entry contacts.Entry) {
	if s.old != nil {
		entry.Person = entry.Over(s.old.filed())
	}
	if s.made != nil {
		entry.Person = entry.Merge(*s.made)
	}
	s.made = &entry.Person
}

// makeWay reports whether a subject needs a new version, and leaves the old one in the generation only if not.
func (r *importRun) makeWay(tx *db.Tx, s *subject) (differs bool, err error) {
	if s.staged != nil {
		if err := r.delete(tx, *s.staged); err != nil {
			return false, err
		}
	}
	if s.old == nil {
		return true, nil
	}
	r.seen[s.old.ID] = true
	differs = len(differences(s.old.filed(), *s.made)) > 0
	switch stays := s.old.in(r.new); {
	case differs && stays:
		err = r.retire(tx, *s.old)
	case !differs && !stays:
		err = r.restore(tx, *s.old)
	}
	return differs, err
}

// retireAbsent does a sync's removals, and returns the ids of those versions.
// A partial file lists only changes, so it removes only those whom it says have left.
func (r *importRun) retireAbsent(ctx context.Context) ([]int64, error) {
	if !r.Sync {
		return nil, nil
	}
	type member struct {
		ID        int64
		ContactID string
	}
	var absent []int64
	look := func(m member) error {
		if !r.seen[m.ID] && (!r.roster.Partial() || r.left[m.ContactID]) {
			absent = append(absent, m.ID)
		}
		return nil
	}
	err := db.Each(r.db, look, `SELECT id, contact_id FROM people WHERE id <= ? AND until = ? AND kind = ''`, r.lastOldID, forever)
	if err != nil {
		return nil, err
	}
	return absent, r.inSlices(ctx, absent, r.retire)
}
