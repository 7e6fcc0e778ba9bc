package staffview

import (
	"context"
	"slices"

	"github.com/tocsin/tocsin/internal/alerting/alerts"
	"github.com/tocsin/tocsin/internal/auth"
	"github.com/tocsin/tocsin/internal/delivery/directory"
	"github.com/tocsin/tocsin/internal/delivery/outbox"
	"github.com/tocsin/tocsin/internal/delivery/replies"
	"github.com/tocsin/tocsin/internal/people/selfservice"
	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/internal/platform/usererr"
)

// quickScrub is the size of the largest database that is scrubbed unasked. An alert would wait for it.
const quickScrub = 16 << 20

// Erased is the result of an erasure.
type Erased struct {
	Scrubbed bool `json:"scrubbed" doc:"If false, stray copies may be left in the file's unused space until it is scrubbed"`
}

// Erase removes a person's name, addresses, words and settings for good. What they were sent and what
// they answered stays to be counted, under an alias. Their id stays in the journal, which cannot be changed.
func (s *Service) Erase(ctx context.Context, by auth.Actor, id string) (Erased, error) {
	if err := by.May(auth.Administer); err != nil {
		return Erased{}, err
	}
	if err := s.mayErase(s.DB, id); err != nil {
		return Erased{}, err
	}
	found, err := trace(s.DB, id)
	if err != nil {
		return Erased{}, err
	}
	err = directory.Erase(ctx, s.DB, s.Clock, found.who, func(tx *db.Tx, e directory.Erasure) error {
		if err := s.erase(tx, e, found); err != nil {
			return err
		}
		return s.note(tx, by, "person.erased", id)
	})
	if err != nil {
		return Erased{}, err
	}
	// They are erased, so from here on a failure only means that the file still needs scrubbing.
	if size, err := s.DB.Size(); err == nil && size <= quickScrub {
		return Erased{Scrubbed: s.Scrub(ctx, by) == nil}, nil
	}
	_, _ = s.DB.EmptyLog(ctx)
	return Erased{}, nil
}

func (s *Service) mayErase(r db.Reader, id string) error {
	if _, err := profileOf(r, id); err != nil {
		return err
	}
	if slices.Contains(s.Settings.EOC.InLines(), id) {
		return usererr.Conflict.Errorf("%s is in a line of succession: take them out of it in the settings first", id)
	}
	return noEmergency(r)
}

// noEmergency keeps erasure from costing anybody an All Clear, and scrubbing from holding up an update.
func noEmergency(r db.Reader) error {
	standing, err := alerts.InForce(r)
	if i := slices.IndexFunc(standing, func(a alerts.Alert) bool { return !a.Drill }); i >= 0 {
		return usererr.Conflict.Errorf("alert %d is in force, so this must wait: do it after the release", standing[i].ID)
	}
	return err
}

func (s *Service) erase(tx *db.Tx, e directory.Erasure, found *traces) error {
	if err := s.mayErase(tx, e.ContactID); err != nil {
		return err
	}
	now, err := directory.Identify(tx, e.ContactID, e.Own)
	if err != nil {
		return err
	}
	listing, err := outbox.Listing(tx)
	if err != nil {
		return err
	}
	// A message that is still being listed may have read their addresses already.
	if listing || !slices.Equal(now.Own, e.Own) {
		return usererr.Conflict.Errorf("a message or a change to this person is under way, so nothing was erased: try again")
	}
	if err := found.catchUp(tx); err != nil {
		return err
	}
	if i := slices.IndexFunc(found.replies, replies.Reply.Waiting); i >= 0 {
		return usererr.Conflict.Errorf("their request for help, reply %d, is still waiting: have dispatch handle it first",
			found.replies[i].ID)
	}
	if err := s.Outbox.Erase(tx, found.trail, e.Alias); err != nil {
		return err
	}
	if err := replies.Erase(tx, e, found.replies); err != nil {
		return err
	}
	return selfservice.Erase(tx, e.Identity)
}

// Scrub writes the database anew, which leaves no stray copy of what was erased. An alert
// that is issued meanwhile waits for it, so on a large database it is for a quiet hour.
func (s *Service) Scrub(ctx context.Context, by auth.Actor) error {
	if err := by.May(auth.Administer); err != nil {
		return err
	}
	if err := noEmergency(s.DB); err != nil {
		return err
	}
	if err := s.DB.Rewrite(ctx); err != nil {
		return err
	}
	// Each try gives up early, so as to let a write through.
	const tries = 20
	for range tries {
		if emptied, err := s.DB.EmptyLog(ctx); err != nil || emptied {
			return err
		}
	}
	return usererr.Conflict.Errorf("a long read, such as a backup, is keeping old pages alive: scrub again when it has finished")
}
