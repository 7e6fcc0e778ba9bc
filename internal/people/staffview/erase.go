package staffview

import (
	"context"
	"slices"

	"github.com/tocsin/tocsin/internal/alerting/alerts"
	"github.com/tocsin/tocsin/internal/auth"
	"github.com/tocsin/tocsin/internal/delivery/directory"
	"github.com/tocsin/tocsin/internal/delivery/outbox"
	"github.com/tocsin/tocsin/internal/delivery/replies"
	"github.com/tocsin/tocsin/internal/delivery/subscriptions"
	"github.com/tocsin/tocsin/internal/people/enrollment"
	"github.com/tocsin/tocsin/internal/people/panicbutton"
	"github.com/tocsin/tocsin/internal/people/selfservice"
	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/internal/platform/usererr"
)

// maxAutoScrubSize is the largest database that is scrubbed automatically, since alerts wait for a scrub.
const maxAutoScrubSize = 16 << 20

// Erased is the result of an erasure.
type Erased struct {
	Scrubbed bool `json:"scrubbed" doc:"If false, stray copies may be left in the file's unused space until it is scrubbed"`
}

// Erase permanently removes a person's name, addresses, reply text and settings. Their deliveries and replies are kept under
// an alias, so that counts do not change. Their id stays in the journal, which cannot be changed.
func (s *Service) Erase(ctx context.Context, by auth.Actor, id string) (Erased, error) {
	if err := by.May(auth.Administer); err != nil {
		return Erased{}, err
	}
	if err := s.mayErase(s.DB, id); err != nil {
		return Erased{}, err
	}
	found, err := findPersonRows(s.DB, id)
	if err != nil {
		return Erased{}, err
	}
	err = directory.Erase(ctx, s.DB, s.Clock, found.who, func(tx *db.Tx, e directory.Erasure) error {
		if err := s.erase(tx, e, found); err != nil {
			return err
		}
		return s.journalEvent(tx, by, directory.ErasedEvent, id)
	})
	if err != nil {
		return Erased{}, err
	}
	// They are erased, so from here on a failure only means that the file still needs scrubbing.
	if size, err := s.DB.Size(); err == nil && size <= maxAutoScrubSize {
		return Erased{Scrubbed: s.Scrub(ctx, by) == nil}, nil
	}
	_, _ = s.DB.TruncateWAL(ctx)
	return Erased{}, nil
}

func (s *Service) mayErase(r db.Reader, id string) error {
	if _, err := profileOf(r, id); err != nil {
		return err
	}
	if slices.Contains(s.Settings.EOC.SuccessionIDs(), id) {
		return usererr.Conflict.Errorf("%s is in a line of succession: take them out of it in the settings first", id)
	}
	return checkNoEmergency(r)
}

// checkNoEmergency fails while a live alert is in force. Erasing could cost
// someone an All Clear, and scrubbing could delay an update.
func checkNoEmergency(r db.Reader) error {
	inForce, err := alerts.InForce(r)
	if i := slices.IndexFunc(inForce, func(a alerts.Alert) bool { return !a.Drill }); i >= 0 {
		return usererr.Conflict.Errorf("alert %d is in force, so this must wait: do it after the release", inForce[i].ID)
	}
	return err
}

func (s *Service) erase(tx *db.Tx, e directory.Erasure, found *personRows) error {
	if err := s.mayErase(tx, e.ContactID); err != nil {
		return err
	}
	now, err := directory.Identify(tx, e.ContactID, e.OwnAddresses)
	if err != nil {
		return err
	}
	listing, err := outbox.AnyListing(tx)
	if err != nil {
		return err
	}
	// A message whose recipients are still being listed may have read this person's addresses already.
	if listing || !slices.Equal(now.OwnAddresses, e.OwnAddresses) {
		return usererr.Conflict.Errorf("a message or a change to this person is under way, so nothing was erased: try again")
	}
	if err := found.catchUp(tx); err != nil {
		return err
	}
	if i := slices.IndexFunc(found.replies, replies.Reply.Waiting); i >= 0 {
		return usererr.Conflict.Errorf("their request for help, reply %d, is still waiting: have dispatch handle it first",
			found.replies[i].ID)
	}
	if err := s.Outbox.Erase(tx, found.deliveries, e.Alias); err != nil {
		return err
	}
	if err := replies.Erase(tx, e, found.replies); err != nil {
		return err
	}
	if err := subscriptions.Erase(tx, e.ContactID); err != nil {
		return err
	}
	if err := panicbutton.Erase(tx, e.ContactID); err != nil {
		return err
	}
	if err := enrollment.Erase(tx, e.ContactID); err != nil {
		return err
	}
	return selfservice.Erase(tx, e.Identity)
}

// Scrub rewrites the database, which removes leftover copies of erased data. An alert issued in the
// meantime waits for it, so a large database should be scrubbed at a quiet time.
func (s *Service) Scrub(ctx context.Context, by auth.Actor) error {
	if err := by.May(auth.Administer); err != nil {
		return err
	}
	if err := checkNoEmergency(s.DB); err != nil {
		return err
	}
	if err := s.DB.Vacuum(ctx); err != nil {
		return err
	}
	// Each try times out quickly, to let writes through.
	const tries = 20
	for range tries {
		if emptied, err := s.DB.TruncateWAL(ctx); err != nil || emptied {
			return err
		}
	}
	return usererr.Conflict.Errorf("a long read, such as a backup, is keeping old pages alive: scrub again when it has finished")
}
